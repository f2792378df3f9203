/* A minor collection: the young objects that are reached move to the old generation, but for those
 * that are pinned. */
#ifndef COLLECT_MINOR_H
#define COLLECT_MINOR_H

#include "trap/base.h"

/* What a traversal did. */
struct outcome {
    size_t copied_bytes;
    size_t stranded_bytes; /* young, and left in place for want of room */
    size_t root_bytes;     /* ambiguous and precise */
    size_t live_bytes;     /* of old objects, after a major collection */
};

/* The world is stopped, and the threads are prepared. */
struct outcome minor_collect(bool in_cycle);

#endif
