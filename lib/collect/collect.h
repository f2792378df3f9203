/* The way into the collector. The caller holds the world's lock. */
#ifndef COLLECT_COLLECT_H
#define COLLECT_COLLECT_H

#include "trap/base.h"

enum collection {
    COLLECT_WHAT_IS_DUE,
    COLLECT_YOUNG,
    COLLECT_ALL, /* moving all that can move, and giving back all that is idle */
    COLLECT_COMPACTING,
    COLLECT_TO_MAKE_ROOM /* the last resort before memory runs out */
};

/* `request` is the size of the old object that is waiting, if any. The caller is attached. */
void collect(enum collection collection, size_t request);

#endif
