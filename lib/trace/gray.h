/*
 * Gray slots that are not on a tracer's stack. A slot is gray from when its object is reached until
 * the slot itself is traced.
 *
 * Each block's descriptor has room for one stretch of addresses that covers all its gray slots.
 * That needs no other memory, so it is where a full stack overflows to. Tracing a slot twice is
 * harmless, so the stretch may be too wide.
 *
 * A tracer lists the blocks that it has made gray. It deals with the urgent ones before the pause
 * ends. An incremental cycle may instead list a block as lazy, and protect it until a later pause.
 * A block is on at most one tracer's list: a minor collection makes gray only the blocks that it
 * promotes into, and a cycle never scans those.
 */
#ifndef TRACE_GRAY_H
#define TRACE_GRAY_H

#include "heap/arena.h"

enum gray_list { GRAY_URGENT, GRAY_LAZY };

struct gray_lists {
    uint32_t heads[2];
};

/* `slots` is not empty, and lies in one block. */
void gray_add(struct gray_lists *lists, enum gray_list list, struct range slots);

/* NULL when the list is empty. */
struct block *gray_pop(struct gray_lists *lists, enum gray_list list);

static inline bool block_is_gray(const struct block *block)
{
    return block->gray_end != 0;
}

struct range gray_range(const struct block *block);

static inline bool gray_holds(uintptr_t slot)
{
    return arena_holds(slot) && range_holds(gray_range(block_of(slot)), slot);
}

/* Returns the stretch, and leaves the block with none. */
struct range gray_take(struct block *block);

#endif
