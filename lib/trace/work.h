/*
 * Driving a tracer from outside a traversal. A collection begins one (tracer.h), adds its roots,
 * and finishes it. Each call that adds may trace much or little before it returns.
 *
 * A root has no block or header in which it could be made gray, so what is added here must never
 * overflow the stack. These calls make room first.
 */
#ifndef TRACE_WORK_H
#define TRACE_WORK_H

#include "trace/tracer.h"

/* A slot_fn. */
bool tracer_add(struct slot *slot, void *tracer);

/* The slots that lie in `window`. The object has been claimed, or is of no concern to this mode. */
void tracer_add_object(struct tracer *tracer, struct object *object, struct header header,
                       struct range window);

/* Objects with headers that lie back to back. */
void tracer_add_range(struct range cells, void *tracer);

/* Every young object that is marked. */
void tracer_add_survivors(struct tracer *tracer);

/* The block's gray slots. */
void tracer_add_gray(struct tracer *tracer, struct block *block);

/* Traces until nothing is gray but in blocks that are listed as lazy. */
void tracer_finish(struct tracer *tracer);

#endif
