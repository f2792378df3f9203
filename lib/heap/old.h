/* Finding objects in the old generation: from any address inside one, or all in a range. Looking an
 * object up may extend its block's index, so it needs the world's lock. */
#ifndef HEAP_OLD_H
#define HEAP_OLD_H

#include "heap/arena.h"

/* The header of an old object that has not been forwarded. */
static inline struct header old_header(const struct object *object)
{
    const struct block *block = block_of(address_of(object));
    return block_has_headers(block) ? *own_header(object) : block->cell_header;
}

/* Where the object's bit in `starts` is. */
static inline uintptr_t old_cell(const struct block *block, const struct object *object)
{
    return address_of(object) - (block_has_headers(block) ? HEADER_BYTES : 0);
}

static inline struct object *old_object(const struct block *block, uintptr_t cell)
{
    return object_at(cell + (block_has_headers(block) ? HEADER_BYTES : 0));
}

/* True if the object may have been allocated where it is, so that the program may fill it in with
 * no barrier for as long as a local holds it. Large arrays always need the barrier. */
static inline bool old_is_born_old(const struct block *block, const struct object *object)
{
    if (block->kind != BLOCK_FIXED)
        return block->has_born_old;
    return header_is_struct_with_pointers(*own_header(object));
}

static inline bool old_is_marked(const struct block *block, const struct object *object)
{
    return block->has_marks && bit_test(arena.starts, arena_bit(old_cell(block, object)));
}

/* Before a block gets its fate: keeps a copy of its starts, which are about to become marks, so
 * that old_referent can still find its objects. */
void old_save_starts(struct block *block);

/* The object that `address` points at, into or just past, whether it has been marked or not. NULL
 * if there is none, or if its block is movable and is being collected with no saved starts. */
struct object *old_referent(uintptr_t address);

/* True if a major collection is marking and has not reached the object that `word` points at, which
 * it may therefore move or free. It needs no lock. */
bool old_is_unreached_by_marking(uintptr_t word);

static inline bool old_is_unreached(uintptr_t word)
{
    return arena.is_marking && old_is_unreached_by_marking(word);
}

/* Gives each cell of a movable block its bit. */
void old_index(struct block *block);

/* The same for the cells that start before the offset `end`. */
void old_index_to(struct block *block, size_t end);

/* The last object in a block with headers, or NULL. */
struct object *old_last(struct block *block);

/* The object whose cell holds `address`, or NULL. In a block that is being collected, only objects
 * that have been marked are found. */
struct object *old_find(uintptr_t address);

/* Calls `visit` on each object whose cell overlaps `window`, which lies in one block. The same
 * holds of blocks that are being collected, but fixed objects are visited marked or not. */
void old_each_in(struct range window,
                 void (*visit)(struct object *object, struct header header, void *data),
                 void *data);

/* A compaction empties each movable block, and then records each cell that it puts there. */
static inline void old_empty(struct block *block)
{
    block_clear_starts(block);
    block->starts_in_use = true;
    block->is_inherited = false;
    block->top = block->indexed = block->live = 0;
}

static inline void old_add_cell(uintptr_t cell, size_t bytes)
{
    struct block *block = block_of(cell);
    bit_set(arena.starts, arena_bit(cell));
    block->indexed = block->top = (uint32_t)larger(block->top, cell % BLOCK_BYTES + bytes);
    block->live += (uint32_t)bytes;
}

/* After a collection: frees a movable block whose top is 0, and may poison what is not an object.
 */
void old_tidy(struct block *block, bool poison);

/* Of a movable block that has just been swept. */
size_t old_count_objects(const struct block *block);

/* Each object once, in address order. */
void old_each(void (*visit)(struct object *object, struct header header, void *data), void *data);

#endif
