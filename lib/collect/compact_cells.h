/* The part of a compaction that slides header-free cells, each type among its own blocks. Every new
 * address is worked out first, so that a slot can be updated before or after its own object moves.
 */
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
    const uint64_t group = block_side_bits(block, SIDE_ADDRESSES)[bit / 64 % BLOCK_BITMAP_WORDS];
    if (group == GROUP_STAYS)
        return (struct object *)cell;
    const size_t rank = bit_count(arena.starts[bit / 64] & (bit_mask(bit) - 1));
    return object_at(group + rank * block_cell_bytes(block));
}

/* Returns the bytes moved. */
size_t cells_move(void);

#endif
