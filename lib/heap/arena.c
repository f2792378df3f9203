#include "heap/arena.h"

#include "config/options.h"
#include "heap/commit.h"
#include "trap/pages.h"
#include "trap/tools.h"

#include <string.h>

#define HUGE_PAGE_BYTES (2 * MIB)
#define HUGE_PAGE_BLOCKS (HUGE_PAGE_BYTES / BLOCK_BYTES)
#define MIN_RESERVATION (4 * MIB)
#define BLOCK_BITMAP_BYTES (BLOCK_BITMAP_WORDS * WORD_BYTES)

/* So many blocks fill whole pages of the bitmaps, whatever the page size. */
enum { TABLE_GRAIN = 64 };

/* A small heap stays in small pages. */
enum { FIRST_HUGE_BLOCK = HUGE_PAGE_BLOCKS, FIRST_HUGE_BITMAP_BLOCK = 256 * MIB / BLOCK_BYTES };

struct arena arena NOT_A_ROOT;

static struct range tables NOT_A_ROOT;

static size_t in_pages(size_t bytes)
{
    return align_up(bytes, pages_size());
}

static bool reserve_tables(size_t blocks)
{
    const size_t bitmap = blocks * BLOCK_BITMAP_BYTES;
    const size_t descriptors = in_pages(blocks * sizeof(struct block));
    const size_t flags = in_pages(2 * blocks / 8);
    const uintptr_t start = pages_reserve(2 * bitmap + descriptors + flags, pages_size());
    if (start == 0)
        return false;
    tables = (struct range){start, start + 2 * bitmap + descriptors + flags};
    arena.free = (uint64_t *)start;
    arena.resident = arena.free + blocks / 64;
    arena.blocks = (struct block *)(start + flags);
    arena.starts = (uint64_t *)(start + flags + descriptors);
    arena.notes = (uint64_t *)(start + flags + descriptors + bitmap);
    return pages_open(start, flags);
}

static bool reserve(size_t bytes, bool uses_break)
{
    arena.uses_break = uses_break;
    arena.reserved_bytes = bytes;
    arena.base = uses_break ? align_up(pages_break(), HUGE_PAGE_BYTES)
                            : pages_reserve(bytes, HUGE_PAGE_BYTES);
    return arena.base != 0 && reserve_tables(bytes / BLOCK_BYTES);
}

void arena_abandon(void)
{
    if (arena.base != 0 && !arena.uses_break)
        pages_unmap(arena.base, arena.reserved_bytes);
    pages_unmap(tables.start, range_bytes(tables));
    tables = (struct range){0, 0};
    arena = (struct arena){0};
}

bool arena_start(size_t bytes, bool uses_break)
{
    for (; bytes >= MIN_RESERVATION; bytes /= 2) {
        if (reserve(align_down(bytes, TABLE_GRAIN * BLOCK_BYTES), uses_break)) {
            if (!uses_break)
                tools_declare_heap((struct range){arena.base, arena.base + arena.reserved_bytes});
            return true;
        }
        arena_abandon();
    }
    return false;
}

static bool open_tables(size_t blocks)
{
    if (blocks <= arena.table_blocks)
        return true;
    blocks = align_up(blocks, TABLE_GRAIN);
    if (!pages_open((uintptr_t)arena.blocks, in_pages(blocks * sizeof(struct block))) ||
        !pages_open((uintptr_t)arena.starts, blocks * BLOCK_BITMAP_BYTES) ||
        !pages_open((uintptr_t)arena.notes, blocks * BLOCK_BITMAP_BYTES))
        return false;
    arena.table_blocks = blocks;
    return true;
}

static bool fits(uintptr_t end)
{
    return end - arena.base <= arena.reserved_bytes &&
           open_tables(align_up(end - arena.base, BLOCK_BYTES) / BLOCK_BYTES);
}

/* Both return the whole blocks gained, which may be none. */
static struct range extend_mapping(size_t bytes)
{
    const uintptr_t frontier = arena.base + arena.bytes;
    const bool extended = fits(frontier + bytes) && pages_open(frontier, bytes);
    return (struct range){frontier, extended ? frontier + bytes : frontier};
}

static struct range extend_break(size_t bytes)
{
    const uintptr_t frontier = arena.base + arena.bytes;
    const uintptr_t expected = pages_break();
    const uintptr_t end = larger(align_up(expected, BLOCK_BYTES), frontier) + bytes;
    const uintptr_t actual = fits(end) ? pages_move_break((intptr_t)(end - expected)) : 0;
    /* Had malloc moved the break just then, only what sbrk returned would be Brink's. */
    const struct range gained = {larger(align_up(actual, BLOCK_BYTES), frontier),
                                 align_down(actual + (end - expected), BLOCK_BYTES)};
    if (actual == 0 || gained.end <= gained.start || !fits(gained.end))
        return (struct range){frontier, frontier};
    tools_declare_heap(gained);
    return gained;
}

static void advise_huge(size_t first, size_t end, bool huge)
{
    first = larger(first, FIRST_HUGE_BLOCK);
    if (first < end)
        pages_prefer_huge(arena.base + first * BLOCK_BYTES, (end - first) * BLOCK_BYTES, huge);
    first = align_down(larger(first, FIRST_HUGE_BITMAP_BLOCK), TABLE_GRAIN);
    if (first < end)
        pages_prefer_huge((uintptr_t)block_bits(arena.starts, arena.blocks + first),
                          (align_up(end, TABLE_GRAIN) - first) * BLOCK_BITMAP_BYTES, huge);
}

static bool grow(size_t blocks)
{
    struct range (*extend)(size_t) = arena.uses_break ? extend_break : extend_mapping;
    const size_t before = arena_block_count();
    const size_t generous =
        align_up(before + larger(blocks, before / 8), HUGE_PAGE_BLOCKS) - before;
    struct range gained = extend(generous * BLOCK_BYTES);
    if (range_bytes(gained) == 0)
        gained = extend(blocks * BLOCK_BYTES);
    if (range_bytes(gained) == 0)
        return false;

    const size_t first = block_index(block_of(gained.start));
    const size_t end = block_index(block_of(gained.end));
    for (size_t i = before; i < first; i++)
        arena.blocks[i].kind = BLOCK_FOREIGN;
    for (size_t i = first; i < end; i++)
        bit_set(arena.free, i);
    arena.lowest_free = smaller(arena.lowest_free, first);
    __atomic_store_n(&arena.bytes, end * BLOCK_BYTES, __ATOMIC_RELEASE);
    if (arena.is_huge)
        advise_huge(first, end, true);
    return true;
}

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
        const size_t first = find_free(count);
        if (first + count <= arena_block_count())
            return first;
        if (!grow(first + count - arena_block_count())) {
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
    arena.used_blocks += is_free ? -count : count;
    if (is_free) {
        arena.lowest_free = smaller(arena.lowest_free, first);
        arena.lowest_idle = smaller(arena.lowest_idle, first);
    }
}

static void choose_page_size(void)
{
    if (arena.is_huge == commit_allows_huge_pages())
        return;
    arena.is_huge = !arena.is_huge;
    advise_huge(0, arena_block_count(), arena.is_huge);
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
    if (fresh != 0)
        choose_page_size();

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
        *block = (struct block){.kind = kind};
    }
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
    if (end > arena_block_count() || bit_next(arena.free, first, end, false) != end)
        return NULL;
    return take(first, end - first, kind, stale);
}

void arena_give(struct block *block)
{
    *block = (struct block){.kind = BLOCK_FREE, .starts_in_use = block->starts_in_use};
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
    (void)pages_release((uintptr_t)block_bits(arena.notes, block), bytes);
    (void)pages_release((uintptr_t)block_bits(arena.starts, block), bytes);
}

void arena_release_notes(void)
{
    size_t first = 0;
    for (size_t i = 0; i <= arena.table_blocks; i++) {
        if (i < arena.table_blocks && !block_has_notes(&arena.blocks[i]))
            continue;
        const size_t end = align_down(i, TABLE_GRAIN);
        if (first < end)
            (void)pages_release((uintptr_t)block_bits(arena.notes, arena.blocks + first),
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
    size_t wanted = smaller(bytes / BLOCK_COST + (bytes % BLOCK_COST != 0), arena.idle_blocks);
    for (size_t end = arena_block_count(); wanted != 0;) {
        while (!is_idle(end - 1))
            end--;
        size_t first = end - 1;
        while (first > 0 && end - first < wanted && is_idle(first - 1))
            first--;
        if (!pages_release(block_start(arena.blocks + first), (end - first) * BLOCK_BYTES))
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

void arena_shrink(bool may_move_break)
{
    const size_t end = arena_block_count();
    size_t first = end;
    while (first > 0 && bit_test(arena.free, first - 1) && !bit_test(arena.resident, first - 1))
        first--;
    first = align_up(first + first / 4, HUGE_PAGE_BLOCKS);
    if (first >= end)
        return;
    const size_t bytes = (end - first) * BLOCK_BYTES;
    if (arena.uses_break ? !may_move_break || pages_break() != arena.base + arena.bytes ||
                               pages_move_break(-(intptr_t)bytes) == 0
                         : !pages_close(block_start(arena.blocks + first), bytes))
        return;
    for (size_t i = first; i < end; i++)
        bit_clear(arena.free, i);
    arena.bytes = first * BLOCK_BYTES;
    arena.lowest_free = smaller(arena.lowest_free, first);
}
