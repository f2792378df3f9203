/* The tracer that minor and major collections use, and the hooks that connect any tracer to weak
 * objects, the identity maps and the heap profile. Its destinations stay open from one collection
 * to the next, so that each promotes into the blocks that the last left partly filled. */
#ifndef COLLECT_COLLECTOR_H
#define COLLECT_COLLECTOR_H

#include "trace/tracer.h"

/* False without memory. It may be called again. */
bool collector_start(void);

struct tracer *collector_tracer(void);
struct tracer_hooks collector_hooks(void);

#endif
