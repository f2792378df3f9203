/*
 * The runway: readable pages that end at a guard, for the probes of runs that have no guard of
 * their own. A hole between two pins may be smaller than a page, and an old block is followed by
 * another. A run of fresh pages uses it too, so that their first touch is a store.
 *
 * A probe adds its thread's offset to the address that it reads. The offset maps the end of the run
 * to the end of the runway, so the probe faults exactly when the run is spent. Nothing writes to
 * the runway, so it takes no memory.
 */
#ifndef HEAP_RUNWAY_H
#define HEAP_RUNWAY_H

#include "trap/base.h"

/* No run may be longer than `bytes`. */
bool runway_start(size_t bytes);
void runway_abandon(void);

uintptr_t runway_offset(uintptr_t limit);

#endif
