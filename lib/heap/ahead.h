/*
 * Fresh memory that helpers make ready before the arena comes to it. The kernel has to clear each
 * page on its first touch, which for a huge one can take longer than a whole pause. So where pauses
 * have to be short, only the pages that helpers have touched are huge.
 *
 * Such blocks still read as zero, and still count as not resident. So this is done only far from
 * any limit, and for a few huge pages. All calls need the world's lock.
 */
#ifndef HEAP_AHEAD_H
#define HEAP_AHEAD_H

#include "trap/base.h"

/* The arena is about to take this block. Returns its index, or if a helper is touching it just now,
 * the first one after those. */
size_t ahead_claim(size_t index);

/* The arena has taken fresh blocks, which end at this index. */
void ahead_follow(size_t end);

/* Stops the helpers, and gives back what is still unused. It must come before any page is closed.
 */
void ahead_release(void);

void ahead_after_fork(void);

#endif
