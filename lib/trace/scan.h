/* Scanning: putting the slots of an object that has just been claimed on the tracer's stack. These
 * are for use inside a traversal. None of them drains the stack, and none can fail: what does not
 * fit becomes gray in its block or its header. */
#ifndef TRACE_SCAN_H
#define TRACE_SCAN_H

#include "trace/tracer.h"

void tracer_scan(struct tracer *tracer, struct object *object, struct header header);

/* Pushes a weak object's key and value, as if they were ordinary slots. */
void tracer_scan_strongly(struct tracer *tracer, struct weak *weak);

/* Claims one slot's object, and scans it if that was its first claim. */
void tracer_trace_one(struct tracer *tracer, struct slot *slot);

#endif
