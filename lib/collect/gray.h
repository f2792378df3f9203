/*
 * Work that is not on the tracer's stack: for each block, a stretch in which slots may still need
 * tracing. It takes no memory but the descriptors, so it is where the stack overflows to. Tracing a
 * slot twice is harmless, so the stretch may be too wide.
 *
 * An urgent block is dealt with before the pause ends. A lazy one is protected instead.
 */
#ifndef COLLECT_GRAY_H
#define COLLECT_GRAY_H

#include "heap/arena.h"

enum gray_list { GRAY_URGENT, GRAY_LAZY };

/* `slots` is not empty, and lies in one block. */
void gray_add(enum gray_list list, struct range slots);

/* NULL when the list is empty. */
struct block *gray_pop(enum gray_list list);

static inline bool block_is_gray(const struct block *block)
{
    return block->gray_end != 0;
}

struct range gray_range(const struct block *block);

static inline bool gray_holds(uintptr_t slot)
{
    return arena_holds(slot) && range_holds(gray_range(block_of(slot)), slot);
}

/* Returns the stretch, and makes the block black. */
struct range gray_take(struct block *block);

#endif
