/*
 * An object as the tracer sees it, and how each space records what has become of one.
 *
 *   space     it is marked by              it has been evacuated if
 *   young     HEADER_MARKED                its header is the copy's address
 *   headed    its bit in arena.starts      likewise
 *   cells     likewise                     its second word's bit is set, and then its first word is
 *                                          the copy's address
 *   fixed     HEADER_MARKED                (never)
 *
 * All of this is inlined. A caller that knows a field of the target puts a constant there, and the
 * compiler drops the cases that cannot arise.
 */
#ifndef TRACE_TARGET_H
#define TRACE_TARGET_H

#include "heap/old.h"

enum space { SPACE_YOUNG, SPACE_HEADED, SPACE_CELLS, SPACE_FIXED };

struct target {
    struct object *object;
    enum space space;
    bool may_move;
    struct header header; /* or the address of its copy */

    /* For an object in a movable block. */
    struct block *block;
    bool has_marks; /* until the first mark, the block's bits are left over from before */
    uint64_t *bits;
    size_t bit;
};

ALWAYS_INLINE struct target target_young(struct object *object, struct header header)
{
    return (struct target){
        .object = object, .space = SPACE_YOUNG, .may_move = true, .header = header};
}

ALWAYS_INLINE struct target target_fixed(struct object *object)
{
    return (struct target){.object = object, .space = SPACE_FIXED, .header = *own_header(object)};
}

/* `kind` and `fate` are the block's. */
ALWAYS_INLINE struct target target_in_block(struct object *object, struct block *block,
                                            enum block_kind kind, enum block_fate fate)
{
    REQUIRE(fate != FATE_NONE, "a block's bits were taken for marks outside its collection");
    const bool is_cell = kind == BLOCK_CELLS;
    return (struct target){.object = object,
                           .space = is_cell ? SPACE_CELLS : SPACE_HEADED,
                           .may_move = fate == FATE_EVACUATE,
                           .header = *(is_cell ? &block->cell_header : own_header(object)),
                           .block = block,
                           .has_marks = block->has_marks,
                           .bits = arena.starts,
                           .bit = arena_bit(address_of(object)) - !is_cell};
}

ALWAYS_INLINE bool target_is_marked(const struct target *target)
{
    if (target->space == SPACE_YOUNG || target->space == SPACE_FIXED)
        return header_has(target->header, HEADER_MARKED);
    return target->has_marks && bit_test(target->bits, target->bit);
}

ALWAYS_INLINE uintptr_t *target_forwarding_word(const struct target *target)
{
    return (uintptr_t *)target->object - (target->space != SPACE_CELLS);
}

/* Ask this before target_is_marked, which takes the header to be one. */
ALWAYS_INLINE bool target_is_evacuated(const struct target *target)
{
    return target->may_move &&
           (target->space == SPACE_CELLS ? bit_test(target->bits, target->bit + 1)
                                         : header_is_forwarding(target->header));
}

ALWAYS_INLINE struct object *target_copy(const struct target *target)
{
    return object_at(target->space == SPACE_CELLS ? *target_forwarding_word(target)
                                                  : target->header.bits);
}

ALWAYS_INLINE void target_forward(const struct target *target, const struct object *copy)
{
    *target_forwarding_word(target) = address_of(copy);
    if (target->space == SPACE_CELLS)
        bit_set(target->bits, target->bit + 1);
}

/* Some cells of an evacuated block were marked instead, so the block stays. This clears the bits
 * that say that the others have moved, which would otherwise be taken for starts of cells. */
static inline void cells_forget_forwarding(const struct block *block)
{
    REQUIRE(block->fate == FATE_EVACUATE, "a block that was not evacuated has no forwarding bits");
    for (size_t at = 0; at < block->top; at += block_cell_bytes(block))
        bit_clear(block_bits(arena.starts, block), at / WORD_BYTES + 1);
}

#endif
