/*
 * Pretenured objects: movable ones that are allocated straight into the old generation. Each thread
 * fills a block of its own. The library puts an object there when a profile says that its site's
 * objects live long. While nearly everything survives, the block is the thread's run, and inline
 * code fills it.
 *
 * A thread that is interrupted cannot be made to give up its run. Its block is then marked in
 * place, and the part above the top is left alone.
 *
 * The program fills in a new struct with no barrier. So the next minor collection scans all that
 * were allocated since the last, and later ones scan those that a local still holds.
 */
#ifndef HEAP_PRETENURED_H
#define HEAP_PRETENURED_H

#include "heap/arena.h"
#include "heap/types.h"

/* Points a thread's destination at a new block. False if there is none to be had. */
bool pretenured_open(struct destination *destination, bool is_run);

/* Brings the top of the destination's block up to date. */
void pretenured_sync(const struct destination *destination);
void pretenured_close(struct destination *destination);

/* Passes on the cells allocated since the last call. With a NULL `visit` it forgets them. */
void pretenured_drain(void (*visit)(struct range cells, void *data), void *data);

/* Puts a destination's block back among those that pretenured_drain looks at. */
void pretenured_continue(const struct destination *destination);

#endif
