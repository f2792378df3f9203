/*
 * The remembered set: the old slots that may point at young objects. A minor collection takes them
 * as roots, and so never has to search the old generation.
 *
 * The write barrier puts a slot's address in its thread's store buffer, and the buffers drain into
 * this set. The set is a bitmap, so it holds a slot once however often that is stored to, and
 * adding cannot fail. A bit at an object's header stands for the whole object.
 */
#ifndef HEAP_REMEMBERED_H
#define HEAP_REMEMBERED_H

#include "heap/arena.h"
#include "trap/lock.h"

struct remembered {
    /* Held by running threads, and only where they cannot be stopped. The collector needs none. */
    struct lock lock;
    uint32_t first_block;
    /* A store may have gone unrecorded, so the next collection has to be a major one. */
    bool is_incomplete;
};

extern struct remembered remembered;

/* The address must be in a block that holds objects. */
static inline void remembered_add(uintptr_t address)
{
    struct block *block = block_of(address);
    if (!block_has_remembered(block)) {
        block->next_remembered = remembered.first_block;
        remembered.first_block = block_link(block);
    }
    bit_set(block->remembered_words, block_bit(address) / 64);
    bit_set(block_side_bits(block, SIDE_REMEMBERED), block_bit(address));
}

/* The whole set, with a bit for each word of the arena. */
static inline const uint64_t *remembered_bits(void)
{
    REQUIRE(arena.borrowed_blocks == 0, "the remembered set was read during a major collection");
    return arena.side_bits;
}

static inline bool remembered_has(uintptr_t address)
{
    return bit_test(remembered_bits(), arena_bit(address));
}

/* Adds the addresses stored in `entries`, less those outside the old generation. */
void remembered_add_entries(struct range entries);

/* Empties the set, passing each word of the bitmap that had a bit, with the address that its first
 * bit stands for, to `visit` unless that is NULL. `visit` may add again any address that it has
 * been given, but no other. */
void remembered_drain(void (*visit)(uintptr_t start, uint64_t bits, void *data), void *data);

#endif
