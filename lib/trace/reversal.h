/* Marking with no stack, by pointer reversal (Deutsch, Schorr and Waite; Sansom, section 3.1). A
 * compaction falls back on it when the tracer's stack is full. Every pointer is as it was by the
 * time that it returns. */
#ifndef TRACE_REVERSAL_H
#define TRACE_REVERSAL_H

#include "trace/tracer.h"

/* Marks what `root` reaches in the old generation, where nothing may be moving. */
void reversal_mark(struct tracer *tracer, struct slot *root);

#endif
