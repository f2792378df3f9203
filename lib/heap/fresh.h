/* Movable objects that are allocated straight into the old generation. They take plain stores, so
 * the next minor collection scans them all; later ones scan those that a root still holds. */
#ifndef HEAP_FRESH_H
#define HEAP_FRESH_H

#include "heap/arena.h"
#include "heap/types.h"

/* Points a thread's destination at a new block. False if there is none to be had. */
bool fresh_open(struct destination *destination);

/* Brings the top of the destination's block up to date. */
void fresh_sync(const struct destination *destination);
void fresh_close(struct destination *destination);

/* Passes on the cells allocated since the last call. With a NULL `visit` it forgets them, and every
 * destination must have been closed. */
void fresh_drain(void (*visit)(struct range cells));

/* Puts a destination's block back among those that fresh_drain looks at. */
void fresh_continue(const struct destination *destination);

#endif
