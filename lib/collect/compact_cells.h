/* Sliding header-free cells, each type among its own blocks. */
#ifndef COLLECT_COMPACT_CELLS_H
#define COLLECT_COMPACT_CELLS_H

#include "heap/arena.h"

/* In place of a group's new address. */
#define GROUP_STAYS ((uint64_t)1)

/* Each type's blocks must be linked and indexed. */
void cells_plan(void);

static inline struct object *cells_new_address(const struct block *block, const struct object *cell)
{
    const size_t bit = arena_bit(address_of(cell));
    const uint64_t group = arena.notes[bit / 64];
    if (group == GROUP_STAYS)
        return (struct object *)cell;
    const size_t rank = bit_count(arena.starts[bit / 64] & (bit_mask(bit) - 1));
    return object_at(group + rank * block_cell_bytes(block));
}

/* Returns the bytes moved. */
size_t cells_move(void);

#endif
