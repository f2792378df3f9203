/*
 * Where copies go. A small object of a populous type drops its header and goes into a block of
 * cells of that type alone (Appel's format by area; Goldberg). Any other keeps its header and
 * shares a block, so a rare type costs no block of its own.
 */
#ifndef COLLECT_DESTINATIONS_H
#define COLLECT_DESTINATIONS_H

#include "heap/arena.h"
#include "heap/types.h"

#include <string.h>

struct destinations {
    struct destination headed[SET_COUNT];
    struct destination leaves; /* a cycle keeps pointer-free objects out of protected blocks */
    struct type *populous;
    size_t populous_bytes;            /* what makes a type populous */
    uint64_t copied_bytes[SET_COUNT]; /* ever, as of the last sync */
    bool is_out_of_room;
    bool refuses_arrays;
};

extern struct destinations destinations;

/* Brings the open blocks' tops and the counts up to date. */
void destinations_sync(enum destination_set set);
void destinations_close(enum destination_set set);
void destinations_close_block(const struct block *block);
void destinations_each_block(enum destination_set set, void (*visit)(struct block *block));

/* A major collection counts each type afresh, and then demotes those that have become rare. */
void destinations_begin_census(void);
void destinations_end_census(void);

/* While this is on, an object that may hold an array gets no copy, and so stays where it is. */
void destinations_refuse_arrays(bool refuses);

static inline bool destinations_refuse(struct header header)
{
    return UNLIKELY(destinations.refuses_arrays) && header_may_hold_array(header);
}

/* These open a block, or return false or NULL. */
bool destination_open_cells(struct type *type, enum destination_set set);
bool destination_open_headed(struct destination *destination, enum destination_set set);

/* At least two words. They may overlap if they move downwards. */
ALWAYS_INLINE void copy_words(uintptr_t to, uintptr_t from, size_t bytes)
{
    typedef uint64_t pair __attribute__((vector_size(16), aligned(8), may_alias));
    if (bytes > 128) {
        memmove((void *)to, (const void *)from, bytes);
        return;
    }
    const pair last = *(const pair *)(from + bytes - 16);
    for (size_t at = 0; at + 16 < bytes; at += 16) {
        *(pair *)(to + at) = *(const pair *)(from + at);
        COMPILER_FENCE(); /* or the loop becomes a call of memcpy */
    }
    *(pair *)(to + bytes - 16) = last;
}

/* Returns the copy, or NULL if there is no room. The original need not have a header of its own. */
ALWAYS_INLINE struct object *destination_copy(const struct object *object, struct header header,
                                              enum destination_set set)
{
    const size_t bytes = header_cell_bytes(header) - HEADER_BYTES;
    if (destinations_refuse(header))
        return NULL;
    if (LIKELY(!header_has(header, HEADER_NEEDED))) {
        struct type *type = header_type(header);
        struct destination *cells = &type->population.cells[set];
        if (LIKELY(cells->next + bytes <= cells->limit) ||
            ((type->population.bytes += bytes) >= destinations.populous_bytes &&
             destination_open_cells(type, set))) {
            const uintptr_t copy = cells->next;
            cells->next = copy + bytes;
            copy_words(copy, address_of(object), bytes);
            return object_at(copy);
        }
    }
    struct destination *headed = set == SET_CYCLE && !header_has_pointers(header)
                                     ? &destinations.leaves
                                     : &destinations.headed[set];
    uintptr_t cell = cell_align(headed->next, header);
    if (UNLIKELY(cell + HEADER_BYTES + bytes > headed->limit)) {
        if (!destination_open_headed(headed, set))
            return NULL;
        cell = cell_align(headed->next, header);
    }
    cell_pad(headed->next, cell);
    headed->next = cell + HEADER_BYTES + bytes;
    struct object *copy = object_at(cell + HEADER_BYTES);
    own_header(copy)->bits = header.bits & ~(uint64_t)HEADER_STATE;
    if (bytes == WORD_BYTES)
        *(uint64_t *)copy = *(const uint64_t *)object;
    else
        copy_words(address_of(copy), address_of(object), bytes);
    return copy;
}

#endif
