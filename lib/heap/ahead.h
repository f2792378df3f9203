/*
 * Fresh memory that helpers make ready before the arena comes to it. The kernel has to clear each
 * page on its first touch, which for a huge one can take longer than a whole pause.
 *
 * Such blocks still read as zero, and still count as not resident. So this is done only far from
 * any limit, and for a few huge pages.
 */
#ifndef HEAP_AHEAD_H
#define HEAP_AHEAD_H

#include "trap/base.h"

/* The arena has taken fresh blocks, which end at this index. */
void ahead_follow(size_t end);

/* Gives back what has been made ready and is still unused. */
void ahead_release(void);

#endif
