/*
 * The tracer's fast path. Lists and trees are mostly long chains of small objects of one
 * header-free type. Each loop here follows such a chain with the type, the block and the
 * destination in registers. It claims with claim_target like any other, and leaves the first slot
 * that leads elsewhere on the stack.
 */
#ifndef TRACE_SAME_TYPE_H
#define TRACE_SAME_TYPE_H

#include "trace/tracer.h"

/* Traces at least the top slot of the stack, and returns the new top. */
typedef struct slot **same_type_loop(struct tracer *tracer, struct slot **top, struct block *block,
                                     struct header header);

same_type_loop promote_chain_in_minor, promote_chain_in_major;
same_type_loop evacuate_chain_in_major, evacuate_chain_in_cycle, mark_chain;

ALWAYS_INLINE bool same_type_has_room(struct tracer *tracer, struct header header)
{
    const struct stretch *cells = destinations_for_cells(&tracer->destinations, header);
    return cells->next + header_cell_bytes(header) - HEADER_BYTES <= cells->limit;
}

/* Runs a loop from the top slot of the stack if one applies. The stack must have room for the slots
 * of one object. */
ALWAYS_INLINE bool same_type_try(struct tracer *tracer, struct slot ***top, enum trace_mode mode)
{
    const struct object *object = slot_object((*top)[-1]);
    if (is_young_and_movable(address_of(object))) {
        const struct header header = *own_header(object);
        if (mode == TRACE_OLD ||
            (header.bits & (HEADER_NOT_FORWARDED | HEADER_MARKED | HEADER_STICKY |
                            HEADER_NEEDED)) != HEADER_NOT_FORWARDED ||
            !same_type_has_room(tracer, header))
            return false;
        *top = (mode == TRACE_YOUNG ? promote_chain_in_minor
                                    : promote_chain_in_major)(tracer, *top, NULL, header);
        return true;
    }
    if (mode == TRACE_YOUNG || !arena_spans(address_of(object)))
        return false;
    struct block *block = block_of(address_of(object));
    if (block->kind != BLOCK_CELLS)
        return false;
    if (block->fate == FATE_MARK)
        *top = mark_chain(tracer, *top, block, block->cell_header);
    else if (block->fate == FATE_EVACUATE && !block->has_marks &&
             same_type_has_room(tracer, block->cell_header))
        *top = (mode == TRACE_OLD ? evacuate_chain_in_cycle : evacuate_chain_in_major)(
            tracer, *top, block, block->cell_header);
    else
        return false;
    return true;
}

#endif
