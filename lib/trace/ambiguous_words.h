/*
 * Tracing through untyped objects (heap/untyped.h), in a major collection.
 *
 * Marking a small one sets a gray bit and puts its block in a queue. So it needs no stack, and does
 * not touch the object. By the time that a block's turn comes it has often gathered many gray
 * cells, which are then scanned in the order of their addresses.
 *
 * A word may also point at a typed object, and cannot be changed. Every such object has been
 * tethered before the trace (collect/tethers.h), so that it can be found here and is marked where
 * it is.
 */
#ifndef TRACE_AMBIGUOUS_WORDS_H
#define TRACE_AMBIGUOUS_WORDS_H

#include "heap/untyped.h"
#include "trace/tracer.h"

/* For an address in a block of untyped objects. */
void ambiguous_mark_cell(struct tracer *tracer, struct block *block, uintptr_t address);
bool ambiguous_cell_is_marked(const struct block *block, const struct object *object);

/* Part of a large object. */
void ambiguous_trace_words(struct tracer *tracer, struct range words);

/* Scans gray cells until there are none. False if there were none to begin with. */
bool ambiguous_drain(struct tracer *tracer);

#endif
