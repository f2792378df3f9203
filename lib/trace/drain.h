/* The tracer's inner loop: it takes a slot off the stack, claims its object, and pushes that
 * object's slots, until the stack is empty. Gray slots that are not on the stack are left for
 * tracer_finish. */
#ifndef TRACE_DRAIN_H
#define TRACE_DRAIN_H

#include "trace/tracer.h"

void tracer_drain(struct tracer *tracer);

/* For TRACE_OLD: stops after about `slots` slots. True if the stack is empty. */
bool tracer_drain_some(struct tracer *tracer, size_t slots);

#endif
