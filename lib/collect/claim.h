/* What the tracer does with one slot: copy or keep the object, and update the slot. */
#ifndef COLLECT_CLAIM_H
#define COLLECT_CLAIM_H

#include "collect/destinations.h"
#include "collect/tracer.h"
#include "heap/nursery.h"
#include "heap/old.h"

/* The object at its new address if this is the first time it is reached, and else NULL. */
struct claim {
    struct object *object;
    struct header header;
};

#define NO_CLAIM ((struct claim){NULL, {0}})

/* Where the object is now, or NULL if it has not been reached. Anything that the current traversal
 * leaves alone counts as reached. */
struct object *claim_survivor(struct object *object);

/* The old slot at `slot` points at a young survivor, so the next minor collection needs it too. */
void claim_carry(uintptr_t slot, struct object *survivor);

/* The uncommon cases. */
struct claim claim_complex(struct slot *slot);
struct claim claim_stranded(struct slot *slot, struct header header);
void claim_note_young(struct slot *slot);
void claim_observe(struct object *was, struct object *now, struct header header);

ALWAYS_INLINE struct claim claim_made(struct object *was, struct object *now, struct header header)
{
    if (UNLIKELY(tracer.is_observed || tracer.is_profiled))
        claim_observe(was, now, header);
    return (struct claim){now, header};
}

ALWAYS_INLINE struct claim claim_young(struct slot *slot, bool is_short_circuited)
{
    struct object *object = slot_object(slot);
    const struct header header = *own_header(object);
    if (header_is_forwarding(header)) {
        slot_update(slot, object_at(header.bits));
        return NO_CLAIM;
    }
    if (UNLIKELY(header_has(header, HEADER_KEPT | HEADER_COMPLEX))) {
        if (header_has(header, HEADER_KEPT)) {
            claim_carry((uintptr_t)slot, object);
            return NO_CLAIM;
        }
        if (!is_short_circuited)
            return claim_complex(slot);
    }
    struct object *copy = destination_copy(object, header, SET_ORDINARY);
    if (UNLIKELY(copy == NULL))
        return claim_stranded(slot, header);
    own_header(object)->bits = address_of(copy);
    slot_update(slot, copy);
    return claim_made(object, copy, header);
}

ALWAYS_INLINE struct claim claim_in_place(struct block *block, struct object *object,
                                          struct header header)
{
    const uintptr_t cell = old_cell(block, object);
    block_expect_marks(block);
    bit_set(arena.starts, arena_bit(cell));
    block->live +=
        (uint32_t)(header_cell_bytes(header) - HEADER_BYTES + (address_of(object) - cell));
    return claim_made(object, object, header);
}

/* A cell has no header to forward through. Its first word takes the address, and the bit of its
 * second word says so. */
static inline size_t cell_forwarded_bit(const struct object *object)
{
    return arena_bit(address_of(object)) + 1;
}

ALWAYS_INLINE struct claim claim_old(struct slot *slot, enum destination_set set,
                                     bool is_short_circuited)
{
    struct object *object = slot_object(slot);
    struct block *block = block_of(address_of(object));
    if (block->fate == FATE_NONE) {
        if (block->kind != BLOCK_FIXED || header_has(*own_header(object), HEADER_KEPT))
            return NO_CLAIM;
        own_header(object)->bits |= HEADER_KEPT;
        return claim_made(object, object, *own_header(object));
    }
    if (old_is_marked(block, object))
        return NO_CLAIM;

    const bool is_cell = block->kind == BLOCK_CELLS;
    uint64_t *forwarding = is_cell ? (uint64_t *)object : &own_header(object)->bits;
    const struct header header = is_cell ? block->cell_header : *own_header(object);
    if (block->fate == FATE_COPY && (is_cell ? bit_test(arena.starts, cell_forwarded_bit(object))
                                             : header_is_forwarding(header))) {
        slot_update(slot, object_at(*forwarding));
        return NO_CLAIM;
    }
    if (UNLIKELY(header_has(header, HEADER_COMPLEX)) && !is_short_circuited)
        return claim_complex(slot);
    struct object *copy = block->fate == FATE_COPY ? destination_copy(object, header, set) : NULL;
    if (copy == NULL)
        return claim_in_place(block, object, header);
    *forwarding = address_of(copy);
    if (is_cell)
        bit_set(arena.starts, cell_forwarded_bit(object));
    slot_update(slot, copy);
    return claim_made(object, copy, header);
}

ALWAYS_INLINE struct claim claim(struct slot *slot, enum trace_mode mode, bool is_short_circuited)
{
    if (is_young(slot->word)) {
        if (mode != TRACE_CYCLE)
            return claim_young(slot, is_short_circuited);
        claim_note_young(slot);
    } else if (mode != TRACE_MINOR && arena_spans(slot->word & ADDRESS_MASK)) {
        return claim_old(slot, mode == TRACE_CYCLE ? SET_CYCLE : SET_ORDINARY, is_short_circuited);
    }
    return NO_CLAIM;
}

#endif
