/*
 * Promoting on several threads, in a minor collection.
 *
 * A worker finds room for an object in a stretch of its own, and tries to swap that address into
 * the header. The one that wins makes the copy. That is read only by that worker, or by one that
 * has taken a chunk from it (sharing.h), so the swap needs no ordering.
 *
 * Workers do only the common case. A slot whose object stays young, or is an indirection, waits
 * until the helpers have left. Trace functions and weak objects are for the thread that holds the
 * lock.
 */
#ifndef TRACE_PARALLEL_MINOR_H
#define TRACE_PARALLEL_MINOR_H

#include "trace/tracer.h"

/* After tracer_begin, and once the pins are marked. If it succeeds, tracer_drain hands slots to the
 * helpers until parallel_minor_finish, which that may itself call. `nursery_bytes` have been
 * allocated. */
bool parallel_minor_begin(struct tracer *tracer, size_t nursery_bytes);

/* For tracer_drain. */
void parallel_minor_offer(struct tracer *tracer);

/* Works beside the helpers until they are done, and gives the tracer what they have left. */
void parallel_minor_finish(struct tracer *tracer);

#endif
