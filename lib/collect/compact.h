/* The sliding compactor. It moves the live old objects towards the bottom of the arena, so that the
 * blocks above come free. It needs no memory, keeps objects in address order, and leaves pinned
 * ones where they are. */
#ifndef COLLECT_COMPACT_H
#define COLLECT_COMPACT_H

#include "trace/tracer.h"

/* After a major collection's sweep, with its pins still recorded. The tracer is given the slots
 * that have to be remembered, at their new addresses. Returns the bytes moved. */
size_t compact(struct tracer *tracer);

/* `observer` is called in each compaction before anything slides, while the heap is whole. It may
 * be NULL. */
void compact_set_observer(void (*observer)(void));

/* For the observer: false if this old object is sure to stay where it is. */
bool compact_may_move(const struct object *object);

#endif
