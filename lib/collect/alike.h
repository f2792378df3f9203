/* The tracer's fast path. Lists and trees are mostly runs of small cells of one type, and these
 * loops follow such a run with the type, the block and the destination in registers. Each does
 * exactly what claim.h does, and hands the first slot that is not like the others back to it. */
#ifndef COLLECT_ALIKE_H
#define COLLECT_ALIKE_H

#include "collect/claim.h"

/* Traces at least the top slot of the stack, and returns the new top. */
typedef struct slot **alike_loop(struct slot **top, struct block *block, struct header header);

alike_loop alike_promote_in_minor, alike_promote_in_major;
alike_loop alike_copy_in_major, alike_copy_in_cycle, alike_mark;

ALWAYS_INLINE bool alike_has_room(struct header header, enum destination_set set)
{
    const struct destination *cells = &header_type(header)->population.cells[set];
    return cells->next + header_cell_bytes(header) - HEADER_BYTES <= cells->limit;
}

/* Runs a loop from the top slot of the stack if one applies. The stack has room for a map. */
ALWAYS_INLINE bool alike_try(struct slot ***top, enum trace_mode mode)
{
    const struct object *object = slot_object((*top)[-1]);
    if (is_young(address_of(object))) {
        const struct header header = *own_header(object);
        if (mode == TRACE_CYCLE || (header.bits & (1 | HEADER_STATE | HEADER_NEEDED)) != 1 ||
            !alike_has_room(header, SET_ORDINARY))
            return false;
        *top = (mode == TRACE_MINOR ? alike_promote_in_minor : alike_promote_in_major)(*top, NULL,
                                                                                       header);
        return true;
    }
    if (mode == TRACE_MINOR || !arena_spans(address_of(object)))
        return false;
    struct block *block = block_of(address_of(object));
    if (block->kind != BLOCK_CELLS)
        return false;
    if (block->fate == FATE_MARK)
        *top = alike_mark(*top, block, block->cell_header);
    else if (block->fate == FATE_COPY && !block->has_marks &&
             alike_has_room(block->cell_header, mode == TRACE_CYCLE ? SET_CYCLE : SET_ORDINARY))
        *top = (mode == TRACE_CYCLE ? alike_copy_in_cycle
                                    : alike_copy_in_major)(*top, block, block->cell_header);
    else
        return false;
    return true;
}

#endif
