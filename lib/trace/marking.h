/*
 * The inner loop of a major collection, for objects that are marked in place.
 *
 * Going from one object to the next is a chain of loads that each wait for the last. The order of
 * marking has no effect on layout, so this takes slots off the stack a batch at a time instead. One
 * pass sets their objects' bits, which needs none of the objects, and starts to fetch those that
 * are new. A second pushes the slots of those. Neither has a branch that depends on the data, so
 * the processor overlaps many objects.
 */
#ifndef TRACE_MARKING_H
#define TRACE_MARKING_H

#include "trace/tracer.h"

static inline bool block_is_being_marked(const struct block *block)
{
    return block->fate == FATE_MARK && block->has_marks;
}

/* Traces from the stack until it is empty, or its top slot needs the general step. Returns whether
 * a chain of one type is likely to begin there. */
bool marking_drain(struct tracer *tracer);

#endif
