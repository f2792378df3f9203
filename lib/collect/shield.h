/*
 * The protection that stands in for a read barrier (Appel, Ellis and Li). Between the pauses of an
 * incremental cycle every gray block is protected, so the program never sees a pointer that the
 * tracer has not dealt with. Blocks are opened only while the world is stopped.
 */
#ifndef COLLECT_SHIELD_H
#define COLLECT_SHIELD_H

#include "heap/arena.h"

struct shield {
    bool is_up;                  /* gray blocks may be left for later */
    const struct block *exposed; /* but not this one */
    uint32_t first_opened;
    size_t protected_runs; /* each costs two mappings */
    uint64_t changes;
};

extern struct shield shield;

/* True if the block can be protected, which it will be if it is gray when the pause ends. */
bool shield_adopt(struct block *block);

void shield_open_protected(struct block *block);

static inline void shield_open(struct block *block)
{
    if (UNLIKELY(block->is_protected))
        shield_open_protected(block);
}

/* Empties the tracer's stack, tracing only the slots that protection cannot cover. */
void shield_spill_stack(void);

/* Protects the gray blocks that are open. False if one could not be, and the cycle has to finish.
 */
bool shield_close(void);

#endif
