/*
 * A whole major collection on several threads.
 *
 * The objects that stay where they are go to the marker (marker.h) and its helpers. The thread that
 * holds the lock marks too, and alone does the tracer's work: moving young objects and those of
 * sparse blocks, and short-circuiting indirections. Each passes the other the pointers that are not
 * its own.
 *
 * The two have separate marks, so no atomic operation is needed. An object that both mark is
 * scanned twice, to no harm. At the end the marker's are added to the tracer's, which then deals
 * with weak objects and finalizers as it would have alone.
 */
#ifndef TRACE_PARALLEL_MAJOR_H
#define TRACE_PARALLEL_MAJOR_H

#include "trace/tracer.h"

/* Once every block has its fate. If it can, it sets the tracer's `is_shared`. */
void parallel_major_begin(struct tracer *tracer);

/* Returns the bytes that the helpers marked. */
size_t parallel_major_finish(struct tracer *tracer);

#endif
