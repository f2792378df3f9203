/*
 * Pins: the objects that must not move in this collection.
 *
 * A word in a stack, a register or a global may be a pointer, or an integer that looks like one.
 * The collector cannot change such an ambiguous root, so whatever it points into stays where it is.
 * So do the objects given to brink_pin. All pins are found before anything moves.
 *
 * A young object is pinned by marking it. An old one gets a bit in its block's side bits, since the
 * block's fate, and so the meaning of its marks, is not yet decided.
 */
#ifndef COLLECT_PINS_H
#define COLLECT_PINS_H

#include "trace/tracer.h"

/* For a minor collection: marks the young pins. A born-old struct that a root holds may have had
 * plain stores, so it is put in the remembered set. Returns the bytes of ambiguous roots. */
size_t pins_find_young(void);

/* For a major collection: the same, and records the old pins. The remembered set must be empty. */
size_t pins_find_all(struct tracer *tracer);

/* `observer` is called each time that the young pins have been marked. It may be NULL. */
void pins_set_observer(void (*observer)(void));

static inline bool pins_include(const struct block *block, uintptr_t cell)
{
    return block->side_use == SIDE_PINS &&
           bit_test(block_side_bits(block, SIDE_PINS), block_bit(cell));
}

/* Once blocks have their fates: marks the old pins, and gives them to the tracer. */
void pins_add_old(struct tracer *tracer);

/* Before a compaction: pins the old objects that may not move because they may hold arrays. */
void pins_add_arrays(void);

/* Clears the old pins, and gives the side bits back to the remembered set. Each pinned born-old
 * struct goes into that, as it may still take plain stores. */
void pins_forget_old(void);

#endif
