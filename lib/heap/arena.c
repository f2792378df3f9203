#include "heap/arena.h"

#include "config/options.h"
#include "heap/ahead.h"
#include "heap/backing.h"
#include "heap/commit.h"
#include "heap/marks.h"
#include "heap/quarantine.h"
#include "trap/pages.h"

#include <string.h>

struct arena arena NOT_A_ROOT;

static size_t find_idle(void)
{
    size_t word = arena.lowest_idle / 64;
    while ((arena.free[word] & arena.resident[word]) == 0)
        word++;
    arena.lowest_idle =
        word * 64 + (size_t)__builtin_ctzll(arena.free[word] & arena.resident[word]);
    return arena.lowest_idle;
}

/* The lowest run of `count` free blocks. Failing that, the run that ends at the frontier. */
static size_t find_free(size_t count)
{
    const size_t end = arena_block_count();
    size_t first = arena.lowest_free = bit_next(arena.free, arena.lowest_free, end, true);
    for (;;) {
        const size_t stop = bit_next(arena.free, first, smaller(first + count, end), false);
        if (stop == first + count || stop == end)
            return first;
        first = bit_next(arena.free, stop, end, true);
    }
}

static size_t find_or_grow(size_t count)
{
    if (count == 1 && arena.idle_blocks != 0)
        return find_idle();
    for (;;) {
        size_t first = find_free(count);
        for (size_t next; count == 1 && (next = ahead_claim(first)) != first;)
            first = bit_next(arena.free, next, arena_block_count(), true);
        if (first + count <= arena_block_count())
            return first;
        if (!backing_grow(first + count - arena_block_count()) && !quarantine_open_blocks()) {
            commit.refused = true;
            return NO_BIT;
        }
    }
}

void block_clear_starts(struct block *block)
{
    if (block->starts_in_use)
        memset(block_bits(arena.starts, block), 0, BLOCK_BITMAP_BYTES);
    block->starts_in_use = false;
}

static void set_free(size_t first, size_t count, bool is_free)
{
    for (size_t i = first; i < first + count; i++) {
        (is_free ? bit_set : bit_clear)(arena.free, i);
        if (bit_test(arena.resident, i))
            arena.idle_blocks += is_free ? 1 : SIZE_MAX;
    }
    if (is_free) {
        arena.lowest_free = smaller(arena.lowest_free, first);
        arena.lowest_idle = smaller(arena.lowest_idle, first);
    }
}

static struct block *take(size_t first, size_t count, enum block_kind kind, struct range *stale)
{
    size_t fresh = 0;
    for (size_t i = first; i < first + count; i++)
        fresh += !bit_test(arena.resident, i);
    /* Taken first, so that making room does not release these very blocks. */
    set_free(first, count, false);
    if (fresh != 0 && !commit_take(fresh * BLOCK_COST)) {
        set_free(first, count, true);
        return NULL;
    }
    arena.used_blocks += count;
    if (fresh != 0)
        backing_choose_page_size();

    struct range used = {0, 0};
    for (struct block *block = arena.blocks + first; block < arena.blocks + first + count;
         block++) {
        if (bit_test(arena.resident, block_index(block)))
            used = (struct range){used.end == 0 ? block_start(block) : used.start,
                                  block_start(block) + BLOCK_BYTES};
        /* Or a cycle's first pauses would take all of the bitmap's page faults at once. */
        block->starts_in_use |= options.pause != 0 && !bit_test(arena.resident, block_index(block));
        bit_set(arena.resident, block_index(block));
        block_clear_starts(block);
        *block = (struct block){.kind = kind, .epoch = arena.epoch};
    }
    if (fresh != 0)
        ahead_follow(first + count);
    if (stale != NULL)
        *stale = used;
    return arena.blocks + first;
}

struct block *arena_take(size_t count, enum block_kind kind, struct range *stale)
{
    const size_t first = find_or_grow(count);
    return first != NO_BIT ? take(first, count, kind, stale) : NULL;
}

struct block *arena_take_at(struct range blocks, enum block_kind kind, struct range *stale)
{
    const size_t first = block_index(block_of(blocks.start));
    const size_t end = block_index(block_of(blocks.end));
    const size_t frontier = smaller(end, arena_block_count());
    if (bit_next(arena.free, first, frontier, false) != frontier ||
        (end > frontier && !backing_grow(end - frontier)) || end > arena_block_count() ||
        bit_next(arena.free, frontier, end, false) != end)
        return NULL;
    return take(first, end - first, kind, stale);
}

void arena_give(struct block *block)
{
    const bool is_closed = quarantine_block(block);
    *block = (struct block){.kind = BLOCK_FREE, .starts_in_use = block->starts_in_use};
    arena.used_blocks--;
    if (!is_closed)
        set_free(block_index(block), 1, true);
}

void arena_end_quarantine(const struct block *block)
{
    set_free(block_index(block), 1, true);
}

/* The bitmaps go back wherever a whole group of blocks has. */
static void release_tables(size_t first, size_t end)
{
    size_t low = first / 64;
    size_t high = (end + 63) / 64;
    low += arena.resident[low] != 0;
    high -= high > low && arena.resident[high - 1] != 0;
    if (low >= high)
        return;
    const size_t bytes = (high - low) * TABLE_GRAIN * BLOCK_BITMAP_BYTES;
    const struct block *block = arena.blocks + low * TABLE_GRAIN;
    (void)pages_release((uintptr_t)block_bits(arena.side_bits, block), bytes);
    (void)pages_release((uintptr_t)block_bits(arena.starts, block), bytes);
    (void)pages_release((uintptr_t)block_bits(arena.saved_starts, block), bytes);
    if (arena.marks != NULL)
        (void)pages_release((uintptr_t)mark_of(block_start(block)),
                            (high - low) * TABLE_GRAIN * BLOCK_MARK_BYTES);
}

void arena_release_side_bits(void)
{
    size_t first = 0;
    for (size_t i = 0; i <= arena.table_blocks; i++) {
        if (i < arena.table_blocks && !block_has_remembered(&arena.blocks[i]))
            continue;
        const size_t end = align_down(i, TABLE_GRAIN);
        if (first < end)
            (void)pages_release((uintptr_t)block_bits(arena.side_bits, arena.blocks + first),
                                (end - first) * BLOCK_BITMAP_BYTES);
        first = end + TABLE_GRAIN;
    }
}

static bool is_idle(size_t index)
{
    return bit_test(arena.free, index) && bit_test(arena.resident, index);
}

/* From the top down, since blocks are taken from the bottom up. */
void arena_release(size_t bytes)
{
    const size_t blocks = bytes / BLOCK_COST + (bytes % BLOCK_COST != 0);
    size_t wanted = smaller(blocks, arena.idle_blocks);
    quarantine_release_blocks(blocks - wanted);
    if (bytes == SIZE_MAX || !commit_is_far_from_limit())
        ahead_release();
    for (size_t end = arena_block_count(); wanted != 0;) {
        while (!is_idle(end - 1))
            end--;
        size_t first = end - 1;
        while (first > 0 && end - first < wanted && is_idle(first - 1))
            first--;
        if (!backing_release(
                (struct range){block_start(arena.blocks + first), block_start(arena.blocks + end)}))
            return;
        for (size_t i = first; i < end; i++)
            bit_clear(arena.resident, i);
        release_tables(first, end);
        arena.idle_blocks -= end - first;
        commit_give((end - first) * BLOCK_COST);
        wanted -= end - first;
        end = first;
    }
}
