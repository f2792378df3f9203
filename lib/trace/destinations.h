/*
 * Where one tracer puts the objects that it evacuates: an open block for each header-free type, and
 * one that all other objects share. It fills each from the bottom, and no one else adds to them.
 *
 * An open block's `top` lags behind its destination until destinations_sync, so that evacuating an
 * object writes to no descriptor.
 */
#ifndef TRACE_DESTINATIONS_H
#define TRACE_DESTINATIONS_H

#include "heap/arena.h"
#include "trace/header_free.h"

struct destinations {
    struct destination headed;
    struct destination leaves; /* for objects with no pointers, if they are kept apart */
    bool keeps_leaves_apart;
    bool refuses_arrays;
    bool is_out_of_room;
    uint64_t copied_bytes; /* ever, as of the last sync */
    struct destination cells[MAX_CELL_CLASSES];
};

/* Before each traversal. */
void destinations_begin(struct destinations *destinations);

/* Brings the open blocks' tops and `copied_bytes` up to date. */
void destinations_sync(struct destinations *destinations);

/* These stop filling every block, one block, or one class's. */
void destinations_close(struct destinations *destinations);
void destinations_close_block(struct destinations *destinations, const struct block *block);
void destinations_close_class(size_t cell_class, void *destinations);

/* Removes any page protection from the blocks that are being filled. */
void destinations_unprotect(struct destinations *destinations);

/* These take a new block, and return its destination or NULL. */
struct destination *destinations_open_cells(struct destinations *destinations, struct type *type);
struct destination *destinations_open_headed(struct destinations *destinations,
                                             struct destination *headed);

static inline bool destinations_refuse(const struct destinations *destinations,
                                       struct header header)
{
    return UNLIKELY(destinations->refuses_arrays) && header_may_hold_array(header);
}

/* It has no room if the type is not header-free. */
ALWAYS_INLINE struct destination *destinations_for_cells(struct destinations *destinations,
                                                         struct header header)
{
    return &destinations->cells[header_type(header)->census.cell_class];
}

/* Room for a copy of an object with this header. The copy's own header is written, if it gets one.
 * NULL if the object has to stay where it is. */
ALWAYS_INLINE struct object *destinations_allocate(struct destinations *destinations,
                                                   struct header header)
{
    const size_t bytes = header_cell_bytes(header) - HEADER_BYTES;
    if (destinations_refuse(destinations, header))
        return NULL;
    if (LIKELY(!header_has(header, HEADER_NEEDED))) {
        struct destination *cells = destinations_for_cells(destinations, header);
        if (UNLIKELY(cells->next + bytes > cells->limit))
            cells = header_free_count(header_type(header), bytes)
                        ? destinations_open_cells(destinations, header_type(header))
                        : NULL;
        if (cells != NULL) {
            cells->next += bytes;
            return object_at(cells->next - bytes);
        }
    }
    struct destination *headed = destinations->keeps_leaves_apart && !header_has_pointers(header)
                                     ? &destinations->leaves
                                     : &destinations->headed;
    uintptr_t cell = cell_align(headed->next, header);
    if (UNLIKELY(cell + HEADER_BYTES + bytes > headed->limit)) {
        if (destinations_open_headed(destinations, headed) == NULL)
            return NULL;
        cell = cell_align(headed->next, header);
    }
    cell_pad(headed->next, cell);
    headed->next = cell + HEADER_BYTES + bytes;
    ((struct header *)cell)->bits = header.bits & ~HEADER_STATE;
    return object_at(cell + HEADER_BYTES);
}

#endif
