/* Finding what must stay in place: the objects that ambiguous roots and brink_pin hold. This comes
 * before anything moves. */
#ifndef COLLECT_PINS_H
#define COLLECT_PINS_H

#include "heap/arena.h"

/* Keeps the young ones, and has the next minor collection scan the old ones that may be taking
 * plain stores. Both return the bytes of ambiguous roots. */
size_t pins_find_young(void);

/* Keeps the young ones, and notes the old. The remembered set must be empty. */
size_t pins_find_all(void);

static inline bool pins_hold(const struct block *block, uintptr_t cell)
{
    return block->has_pins && bit_test(arena.notes, arena_bit(cell));
}

/* Claims the old ones in place and gives them to the tracer, once blocks have their fates. */
void pins_add_old(void);

/* Before a compaction: adds the old objects that may not move because they may hold arrays. */
void pins_hold_arrays(void);

/* Gives the notes back to the remembered set. */
void pins_forget_old(void);

#endif
