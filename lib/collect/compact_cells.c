/*
 * The cells that start within one word of the mark bitmap are a group, and move together. The word
 * of the side bits beside it takes the group's new address, so a cell's is that plus its rank in
 * the group. A group with a pin in it stays.
 */
#include "collect/compact_cells.h"

#include "heap/old.h"
#include "heap/types.h"
#include "trap/report.h"

#include <string.h>

struct slide {
    struct block *block;
    size_t pinned_group; /* the next group that stays, or BLOCK_BITMAP_WORDS */
    uintptr_t next;
};

static uintptr_t group_cell(const struct block *block, size_t group, size_t bit)
{
    return block_start(block) + (group * 64 + bit) * WORD_BYTES;
}

static void find_pinned_group(struct slide *slide, size_t from)
{
    const uint64_t *plans = block_side_bits(slide->block, SIDE_ADDRESSES);
    slide->pinned_group = from;
    while (slide->pinned_group < BLOCK_BITMAP_WORDS && plans[slide->pinned_group] != GROUP_STAYS)
        slide->pinned_group++;
}

static void enter(struct slide *slide, struct block *block)
{
    REQUIRE(block != NULL, "a slide has overtaken its cells");
    slide->block = block;
    slide->next = block_start(block);
    find_pinned_group(slide, 0);
}

static uintptr_t place(struct slide *slide, size_t bytes)
{
    for (;;) {
        const struct block *block = slide->block;
        const bool is_last = slide->pinned_group == BLOCK_BITMAP_WORDS;
        const uint64_t staying = is_last ? 1 : block_bits(arena.starts, block)[slide->pinned_group];
        if (slide->next + bytes <=
            group_cell(block, slide->pinned_group, (size_t)__builtin_ctzll(staying))) {
            slide->next += bytes;
            return slide->next - bytes;
        }
        if (is_last) {
            enter(slide, block_from_link(block->next_to_slide));
        } else {
            slide->next =
                group_cell(block, slide->pinned_group, 63 - (size_t)__builtin_clzll(staying)) +
                block_cell_bytes(block);
            find_pinned_group(slide, slide->pinned_group + 1);
        }
    }
}

static void turn_pins_into_plans(struct block *block)
{
    const bool has_pins = block->side_use == SIDE_PINS;
    block_use_side_bits(block, SIDE_ADDRESSES);
    uint64_t *plans = block_side_bits(block, SIDE_ADDRESSES);
    for (size_t group = 0; has_pins && group < BLOCK_BITMAP_WORDS; group++)
        plans[group] = plans[group] != 0 ? GROUP_STAYS : 0;
}

static void plan_type(struct block *first)
{
    for (struct block *block = first; block != NULL; block = block_from_link(block->next_to_slide))
        turn_pins_into_plans(block);
    struct slide slide;
    enter(&slide, first);
    for (struct block *block = first; block != NULL;
         block = block_from_link(block->next_to_slide)) {
        uint64_t *plans = block_side_bits(block, SIDE_ADDRESSES);
        const uint64_t *starts = block_bits(arena.starts, block);
        for (size_t group = 0; group < BLOCK_BITMAP_WORDS; group++)
            if (starts[group] != 0 && plans[group] != GROUP_STAYS)
                plans[group] = place(&slide, bit_count(starts[group]) * block_cell_bytes(block));
    }
}

void cells_plan(void)
{
    for (size_t i = 1; i < types.count; i++)
        if (types.table[i]->census.first_block != 0)
            plan_type(block_from_link(types.table[i]->census.first_block));
}

static size_t move_block(struct block *block)
{
    uint64_t starts[BLOCK_BITMAP_WORDS];
    uint64_t *plans = block_side_bits(block, SIDE_ADDRESSES);
    const size_t bytes = block_cell_bytes(block);
    size_t moved = 0;
    memcpy(starts, block_bits(arena.starts, block), sizeof starts);
    old_empty(block);
    for (size_t group = 0; group < BLOCK_BITMAP_WORDS; group++) {
        for (uintptr_t next = plans[group]; starts[group] != 0; next += bytes) {
            const uintptr_t cell = group_cell(block, group, bit_pop(&starts[group]));
            const uintptr_t new_cell = plans[group] == GROUP_STAYS ? cell : next;
            old_add_cell(new_cell, bytes);
            if (new_cell != cell) {
                copy_words(new_cell, cell, bytes);
                moved += bytes;
            }
        }
        plans[group] = 0;
    }
    block_use_side_bits(block, SIDE_REMEMBERED);
    return moved;
}

size_t cells_move(void)
{
    size_t moved = 0;
    FOR_EACH_BLOCK (block) {
        if (block->kind == BLOCK_CELLS && !block_stays(block)) {
            header_type(block->cell_header)->census.first_block = 0;
            moved += move_block(block);
        }
    }
    return moved;
}
