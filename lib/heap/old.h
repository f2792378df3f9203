/* Finding objects in the old generation: from any address inside one, or all in a range. Looking an
 * object up may extend its block's index, so it needs the world's lock. */
#ifndef HEAP_OLD_H
#define HEAP_OLD_H

#include "heap/arena.h"

/* The header of an old object that has not been forwarded. */
static inline struct header old_header(const struct object *object)
{
    const struct block *block = block_of(address_of(object));
    return block->kind == BLOCK_CELLS ? block->cell_header : *own_header(object);
}

/* Where the object's bit in `starts` is. */
static inline uintptr_t old_cell(const struct block *block, const struct object *object)
{
    return address_of(object) - (block->kind == BLOCK_CELLS ? 0 : HEADER_BYTES);
}

static inline struct object *old_object(const struct block *block, uintptr_t cell)
{
    return object_at(cell + (block->kind == BLOCK_CELLS ? 0 : HEADER_BYTES));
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

/* True if a major collection is marking and has not reached the object that `word` points at, which
 * it may therefore move or free. It needs no lock. */
static inline bool old_is_unreached(uintptr_t word)
{
    const struct object *object = object_at(word & ADDRESS_MASK);
    if (!arena.is_marking || !arena_spans(address_of(object)))
        return false;
    const struct block *block = block_of(address_of(object));
    if (block->kind == BLOCK_FIXED)
        return !header_has(*own_header(object), HEADER_MARKED);
    return block->fate != FATE_NONE && !old_is_marked(block, object);
}

/* Gives each cell of a movable block its bit. */
void old_index(struct block *block);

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

/* Each object once, in address order. */
void old_each(void (*visit)(struct object *object, struct header header, void *data), void *data);

#endif
