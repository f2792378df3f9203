/*
 * Memory that objects own outside the heap. It does not count against the limit, but it brings on
 * collections, since only those can find its owners dead.
 *
 * The program reports it as it comes and goes. An object with a finalizer probably owns something,
 * so each counts for a little in any case. All of this needs the world's lock.
 */
#ifndef POLICY_EXTERNAL_H
#define POLICY_EXTERNAL_H

#include "trap/base.h"

enum external_need { EXTERNAL_NEEDS_NOTHING, EXTERNAL_NEEDS_MINOR, EXTERNAL_NEEDS_MAJOR };

void external_add(size_t bytes);
void external_remove(size_t bytes);

/* What is called for, now that so many objects have finalizers. The caller runs it. */
enum external_need external_need(size_t finalizer_count);

#endif
