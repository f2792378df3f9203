#include "heap/small_fixed.h"

#include "heap/holes.h"

static bool find_hole(struct destination *room, struct block *block, uintptr_t from,
                      struct header header)
{
    const struct range hole =
        holes_next(block, from, cell_room_needed(header, header_alignment(header)));
    /* No object ends at the end of the block, or a pointer just past it would be in the next. */
    const uintptr_t last = block_start(block) + BLOCK_BYTES - WORD_BYTES;
    *room = (struct destination){hole.start, smaller(hole.end, last)};
    return hole.end != 0 &&
           cell_align(room->next, header) + header_cell_bytes(header) <= room->limit;
}

bool small_fixed_next_hole(struct destination *room, struct header header)
{
    if (room->limit != 0)
        return find_hole(room, block_of(room->limit), room->limit, header);
    *room = (struct destination){0, 0};
    return false;
}

/* An object that fits no hole in a few blocks takes a new one, and leaves the rest to smaller ones.
 */
bool small_fixed_take_block(struct destination *room, struct header header, bool may_grow)
{
    enum { TRIES = 4 };
    struct block *block;
    for (size_t tries = 1; (block = holes_take_fixed()) != NULL; tries++) {
        if (find_hole(room, block, block_start(block), header))
            return true;
        if (tries == TRIES && may_grow)
            break;
    }
    block = may_grow ? arena_take(1, BLOCK_HEADED, NULL) : NULL;
    if (block == NULL)
        return false;
    block->never_moves = block->is_measured = block->starts_in_use = true;
    block->has_born_old = arena.has_born_old = true;
    block->top = block->indexed = block->live = BLOCK_BYTES;
    return find_hole(room, block, block_start(block), header);
}
