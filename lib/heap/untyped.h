/*
 * Untyped objects: those of brink_malloc. They never move, and the program stores into them with no
 * barrier. Large ones are fixed objects (fixed.h) with HEADER_UNTYPED. This file has the small
 * ones.
 *
 * A block holds cells of one size class, all ambiguous or all pointer-free, with no headers. So a
 * multiplication finds an object from any address in it. A cell is at least a byte longer than was
 * asked for, so that a pointer just past the object is still in it.
 *
 * Cells are numbered, and each 64 are a group. The block's part of `starts` has a word for each
 * group, with a bit for each cell that is allocated. A thread takes the free cells of a group many
 * at a time, and hands them out with no lock. In a major collection the block's side bits have two
 * more words for each group, and the sweep is one operation on those.
 */
#ifndef HEAP_UNTYPED_H
#define HEAP_UNTYPED_H

#include "heap/arena.h"

enum { UNTYPED_GRAIN = 16, MAX_UNTYPED_CELL_BYTES = 3584, GROUP_CELLS = 64 };

/* The sizes of ambiguous cells, and then the same for pointer-free ones. */
enum { UNTYPED_SIZES = 31, UNTYPED_CLASSES = 2 * UNTYPED_SIZES };

/* The cells of one class that a thread has in hand. */
struct untyped_cursor {
    uint64_t free;   /* a bit for each */
    uintptr_t group; /* where the group starts; 0 if the thread has no block */
    size_t cell_bytes;
    size_t next_group;
};

struct group_marks {
    uint64_t unmarked; /* allocated, and not yet reached */
    uint64_t gray;     /* reached, and not yet scanned */
};

struct untyped {
    bool is_in_use;     /* there has been a block of them, or an ambiguous one: no cycle can copy */
    bool has_ambiguous; /* so no cycle can mark either, for want of a barrier */
    bool has_freed;     /* while verify was set */
    bool omits_padding; /* the program has said that it keeps no pointer just past an object */
    size_t ambiguous_bytes; /* what the last major collection found, and what has come since */
    size_t free_bytes;      /* in the blocks that are listed as having room */
};

extern struct untyped untyped;

/* Sizes go by 16 bytes up to 256, and then by quarters of a doubling. `bytes` is below the largest.
 */
ALWAYS_INLINE size_t untyped_class(size_t bytes, bool is_ambiguous)
{
    size_t size = bytes / UNTYPED_GRAIN;
    if (UNLIKELY(bytes >= 256)) {
        const size_t doubling = 63 - (size_t)__builtin_clzll(bytes);
        size = 12 + 4 * (doubling - 8) + (bytes >> (doubling - 2));
    }
    return is_ambiguous ? size : size + UNTYPED_SIZES;
}

static inline size_t untyped_cell_number(const struct block *block, uintptr_t address)
{
    return address % BLOCK_BYTES * block->reciprocal >> 32;
}

static inline struct group_marks *untyped_marks(const struct block *block)
{
    return (struct group_marks *)block_bits(arena.side_bits, block);
}

/* The object whose cell holds `address`, or NULL. It needs no lock. */
struct object *untyped_find(const struct block *block, uintptr_t address);

/* Needs the world's lock. Gives the cursor a block for objects with this header and of this class,
 * which is new only if it may grow. False if there is none. */
bool untyped_take_block(struct untyped_cursor *cursor, size_t class, struct header header,
                        bool may_grow);

/* These three need no lock, but no collection may come meanwhile. The first fills an empty cursor
 * from its block, with up to `most` cells, which it zeroes if they are ambiguous. It returns their
 * bytes, or 0 if the block is used up. */
size_t untyped_fill(struct untyped_cursor *cursor, size_t most);

/* The cursor is not empty. */
ALWAYS_INLINE uintptr_t untyped_pop(struct untyped_cursor *cursor)
{
    return cursor->group + bit_pop(&cursor->free) * cursor->cell_bytes;
}

/* False if that is not the start of an allocated cell. `cursors` are the calling thread's. */
bool untyped_free(struct untyped_cursor *cursors, struct block *block, uintptr_t address);

/* Gives back the cells that a thread has in hand. */
void untyped_close(struct untyped_cursor *cursors);

/* Passes on each stretch of allocated ambiguous objects, large ones included. */
void untyped_each_ambiguous(void (*visit)(struct range words, void *data), void *data);

/* The first and last steps of a major collection. Every cursor is closed. The second returns the
 * bytes that are alive, and adds to `work_bytes` what marking them has cost. */
void untyped_unmark(void);
size_t untyped_sweep(bool poison, size_t *work_bytes);

/* In between: adds the marks of heap/marks.h to the block's own, and clears them. */
void untyped_take_marks(struct block *block);

/* The same in parts, for pointer-free ones and heap/marks.h. The second returns the bytes alive. */
void untyped_begin_sweep(void);
size_t untyped_sweep_by_marks(struct block *block, bool poison);

#endif
