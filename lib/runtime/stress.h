/*
 * Counting allocations for stress=N, with no trap for each.
 *
 * No cell is under 16 bytes. So a thread that has N allocations to go is let have 16 N bytes of its
 * run, and its objects are counted when it comes back for more. All of this needs the lock.
 */
#ifndef RUNTIME_STRESS_H
#define RUNTIME_STRESS_H

#include "roots/mutator.h"

/* Counts what the thread has allocated in its run since it last came here, and `others`. True if a
 * collection is due. */
bool stress_is_due(struct mutator *self, size_t others);

/* When the thread has been given room for an allocation of `bytes`. */
void stress_limit_run(struct mutator *self, size_t bytes);

#endif
