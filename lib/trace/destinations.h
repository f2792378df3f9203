/*
 * Where one tracer puts the objects that it evacuates. It fills one stretch of free memory for each
 * header-free type, one for small objects with headers, and one for the larger ones, which would
 * otherwise make it pass over small holes. A stretch is a new block, or in a minor collection a
 * hole in an old one (heap/holes.h). No one else adds to a block while it is being filled.
 *
 * A block's descriptor lags behind what has been put in it until destinations_sync, so that
 * evacuating an object writes to no descriptor.
 */
#ifndef TRACE_DESTINATIONS_H
#define TRACE_DESTINATIONS_H

#include "heap/arena.h"
#include "trace/header_free.h"

/* A cell of this size or more counts as larger. */
enum { LARGER_CELL_BYTES = 256 };

/* All three are 0 when nothing is being filled. */
struct stretch {
    uintptr_t next;
    uintptr_t limit;
    uintptr_t synced; /* the block's descriptor knows of the objects below this */
};

struct destinations {
    struct stretch small;
    struct stretch larger;
    struct stretch leaves;     /* for objects with no pointers, if they are kept apart */
    struct destinations *next; /* a helper's, for which each call on these stands too */
    bool fills_holes;
    bool keeps_leaves_apart;
    bool refuses_arrays;
    bool is_out_of_room;
    uint64_t copied_bytes; /* ever, as of the last sync */
    uint64_t cell_bytes;   /* the part of those that went without headers */
    struct stretch cells[MAX_CELL_CLASSES];
};

/* Before each traversal. */
void destinations_begin(struct destinations *destinations, bool fills_holes);

/* Brings the open blocks' tops and `copied_bytes` up to date. */
void destinations_sync(struct destinations *destinations);

/* These stop filling every block, one block, or one class's. */
void destinations_close(struct destinations *destinations);
void destinations_close_block(struct destinations *destinations, const struct block *block);
void destinations_close_class(size_t cell_class, void *destinations);

/* Removes any page protection from the blocks that are being filled. */
void destinations_unprotect(struct destinations *destinations);

/* Moves on to the next hole of the block that is being filled, if it has one. It touches nothing
 * else. */
bool destinations_next_hole(struct destinations *destinations, struct stretch *stretch,
                            size_t bytes);

/* These move a stretch on to where there is room for an object with this header. False if there is
 * no such place. */
bool destinations_refill_cells(struct destinations *destinations, struct header header);
bool destinations_refill_headed(struct destinations *destinations, struct stretch *stretch,
                                struct header header);

/* True for an object that is tethered, or is an array that may not move. */
static inline bool destinations_refuse(const struct destinations *destinations,
                                       struct header header)
{
    return UNLIKELY(header_has(header, HEADER_STICKY)) ||
           (UNLIKELY(destinations->refuses_arrays) && header_may_hold_array(header));
}

/* It has no room if the type is not header-free. */
ALWAYS_INLINE struct stretch *destinations_for_cells(struct destinations *destinations,
                                                     struct header header)
{
    return &destinations->cells[header_type(header)->census.cell_class];
}

/* Takes the room from `cell` on, which the stretch has, for an object with this header. */
ALWAYS_INLINE struct object *stretch_put_header(struct stretch *stretch, uintptr_t cell,
                                                struct header header)
{
    stretch->next = cell + header_cell_bytes(header);
    bit_set(arena.starts, arena_bit(cell));
    *(struct header *)cell = header;
    return object_at(cell + HEADER_BYTES);
}

/* Room for a copy of an object with this header. The copy's own header is written, if it gets one.
 * NULL if the object has to stay where it is. */
ALWAYS_INLINE struct object *destinations_allocate(struct destinations *destinations,
                                                   struct header header)
{
    const size_t bytes = header_cell_bytes(header) - HEADER_BYTES;
    if (destinations_refuse(destinations, header))
        return NULL;
    if (!header_has(header, HEADER_NEEDED)) {
        struct stretch *cells = destinations_for_cells(destinations, header);
        if (UNLIKELY(cells->next + bytes > cells->limit))
            cells = header_free_count(header_type(header), bytes) &&
                            destinations_refill_cells(destinations, header)
                        ? destinations_for_cells(destinations, header)
                        : NULL;
        if (cells != NULL) {
            __builtin_prefetch((const void *)(cells->next + KIB), 1);
            cells->next += bytes;
            return object_at(cells->next - bytes);
        }
    }
    struct stretch *headed = &destinations->small;
    if (UNLIKELY(destinations->keeps_leaves_apart) && !header_has_pointers(header))
        headed = &destinations->leaves;
    else if (UNLIKELY(bytes + HEADER_BYTES >= LARGER_CELL_BYTES) && destinations->fills_holes)
        headed = &destinations->larger;
    uintptr_t cell = cell_align(headed->next, header);
    if (UNLIKELY(cell + HEADER_BYTES + bytes > headed->limit)) {
        if (!destinations_refill_headed(destinations, headed, header))
            return NULL;
        cell = cell_align(headed->next, header);
    }
    __builtin_prefetch((const void *)(cell + KIB), 1);
    return stretch_put_header(headed, cell, (struct header){header.bits & ~HEADER_STATE});
}

#endif
