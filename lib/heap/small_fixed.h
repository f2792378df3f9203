/*
 * Small objects that must not move. They are like any old object with a header, but live in blocks
 * of their own, which are never evacuated or compacted. So they are marked in the bitmap, need no
 * sweep, and leave holes that are used again (holes.h).
 *
 * A thread takes a whole block, and fills one hole after another with no lock. It alone writes that
 * block's bits until the next major collection takes the block back. None is taken during a
 * cycle that copies, when the bits are marks.
 */
#ifndef HEAP_SMALL_FIXED_H
#define HEAP_SMALL_FIXED_H

#include "heap/arena.h"
#include "heap/types.h"

/* Needs the world's lock. Points `room` at a hole for an object with this header, in a block that
 * is new only if it may grow. False if there is none. */
bool small_fixed_take_block(struct destination *room, struct header header, bool may_grow);

/* Moves `room` on to such a hole in its own block, or closes it. */
bool small_fixed_next_hole(struct destination *room, struct header header);

/* A zeroed object, or NULL if the block is used up. No collection may come meanwhile. */
ALWAYS_INLINE struct object *small_fixed_allocate(struct destination *room, struct header header)
{
    const size_t bytes = header_cell_bytes(header);
    uintptr_t cell = cell_align(room->next, header);
    if (UNLIKELY(cell + bytes > room->limit)) {
        if (!small_fixed_next_hole(room, header))
            return NULL;
        cell = cell_align(room->next, header);
    }
    room->next = cell + bytes;
    __builtin_prefetch((const void *)(cell + BRINK_IMPL_PREFETCH_DISTANCE), 1);
    *(struct header *)cell = header;
    brink_impl_zero((brink_impl_word *)(cell + HEADER_BYTES), bytes / WORD_BYTES - 1);
    /* Whoever finds the bit, as the child of a fork may, finds a whole object. */
    __atomic_thread_fence(__ATOMIC_RELEASE);
    bit_set(arena.starts, arena_bit(cell));
    return object_at(cell + HEADER_BYTES);
}

#endif
