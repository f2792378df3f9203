#include "heap/backing.h"

#include "config/options.h"
#include "heap/ahead.h"
#include "heap/commit.h"
#include "heap/marks.h"
#include "trap/helpers.h"
#include "trap/pages.h"
#include "trap/reservation.h"
#include "trap/tools.h"

#define HUGE_FAULT_NS 20000000
#define MIN_RESERVATION (4 * MIB)

enum { SMALL_STEP_BLOCKS = 4 };

/* A small heap stays in small pages. */
enum { FIRST_HUGE_BLOCK = 4 * HUGE_PAGE_BLOCKS, FIRST_HUGE_BITMAP_BLOCK = 256 * MIB / BLOCK_BYTES };

/* The tables that have something for each block. */
enum table {
    TABLE_DESCRIPTORS,
    TABLE_STARTS,
    TABLE_SIDE_BITS,
    TABLE_SAVED_STARTS,
    TABLE_MARKS,
    TABLE_COUNT
};

static struct {
    struct reservation blocks; /* none, with the break */
    struct reservation tables;
    struct range committed[TABLE_COUNT];
} backing NOT_A_ROOT;

static size_t in_pages(size_t bytes)
{
    return align_up(bytes, pages_size());
}

static bool reserve_tables(size_t blocks, bool unmapped)
{
    const size_t bitmap = blocks * BLOCK_BITMAP_BYTES;
    const size_t descriptors = in_pages(blocks * sizeof(struct block));
    const size_t flags = in_pages(2 * blocks / 8);
    if (!reservation_make(&backing.tables,
                          3 * bitmap + blocks * BLOCK_MARK_BYTES + descriptors + flags,
                          pages_size(), unmapped))
        return false;
    const uintptr_t start = backing.tables.range.start;
    const uintptr_t starts[TABLE_COUNT] = {
        start + flags, start + flags + descriptors, start + flags + descriptors + bitmap,
        start + flags + descriptors + 2 * bitmap, start + flags + descriptors + 3 * bitmap};
    for (size_t table = 0; table < TABLE_COUNT; table++)
        backing.committed[table] = (struct range){starts[table], starts[table]};
    arena.free = (uint64_t *)start;
    arena.resident = arena.free + blocks / 64;
    arena.blocks = (struct block *)starts[TABLE_DESCRIPTORS];
    arena.starts = (uint64_t *)starts[TABLE_STARTS];
    arena.side_bits = (uint64_t *)starts[TABLE_SIDE_BITS];
    arena.saved_starts = (uint64_t *)starts[TABLE_SAVED_STARTS];
    return reservation_commit(&backing.tables, (struct range){start, start + flags}, 0);
}

static bool reserve(size_t bytes, bool uses_break, bool unmapped)
{
    if (!uses_break && !reservation_make(&backing.blocks, bytes, HUGE_PAGE_BYTES, unmapped))
        return false;
    arena.uses_break = uses_break;
    arena.reserved_bytes = bytes;
    arena.base = uses_break ? align_up(pages_break(), HUGE_PAGE_BYTES) : backing.blocks.range.start;
    return arena.base != 0 && reserve_tables(bytes / BLOCK_BYTES, unmapped);
}

bool arena_start(size_t bytes, bool uses_break, bool unmapped)
{
    for (; bytes >= MIN_RESERVATION; bytes /= 2) {
        if (reserve(align_down(bytes, TABLE_GRAIN * BLOCK_BYTES), uses_break, unmapped)) {
            if (!uses_break)
                tools_declare_heap(backing.blocks.range);
            return true;
        }
        reservation_drop(&backing.blocks);
        reservation_drop(&backing.tables);
        arena = (struct arena){0};
    }
    return false;
}

static bool commit_table(enum table table, size_t bytes)
{
    struct range *committed = &backing.committed[table];
    const uintptr_t end = committed->start + in_pages(bytes);
    if (end > committed->end &&
        !reservation_commit(&backing.tables, (struct range){committed->end, end}, 0))
        return false;
    committed->end = larger(committed->end, end);
    return true;
}

static void advise_huge(size_t first, size_t end, bool huge)
{
    first = larger(first, FIRST_HUGE_BLOCK);
    if (first < end)
        pages_prefer_huge(arena.base + first * BLOCK_BYTES, (end - first) * BLOCK_BYTES, huge);
    if (first < end && arena.marks != NULL)
        pages_prefer_huge(
            (uintptr_t)mark_of(arena.base + align_down(first, TABLE_GRAIN) * BLOCK_BYTES),
            (align_up(end, TABLE_GRAIN) - align_down(first, TABLE_GRAIN)) * BLOCK_MARK_BYTES, huge);
    first = align_down(larger(first, FIRST_HUGE_BITMAP_BLOCK), TABLE_GRAIN);
    if (first < end)
        pages_prefer_huge((uintptr_t)block_bits(arena.starts, arena.blocks + first),
                          (align_up(end, TABLE_GRAIN) - first) * BLOCK_BITMAP_BYTES, huge);
}

/* They count against the limit in full, as any of them may be touched. */
static bool open_marks(size_t blocks)
{
    blocks = align_up(blocks, TABLE_GRAIN);
    const size_t added =
        excess(blocks * BLOCK_MARK_BYTES, range_bytes(backing.committed[TABLE_MARKS]));
    if (!commit_take(added))
        return false;
    if (!commit_table(TABLE_MARKS, blocks * BLOCK_MARK_BYTES)) {
        commit_give(added);
        return false;
    }
    commit.table_bytes += added;
    return true;
}

bool backing_open_marks(void)
{
    if (arena.marks == NULL && open_marks(arena_block_count())) {
        arena.marks = (uint8_t *)backing.committed[TABLE_MARKS].start;
        if (arena.is_huge)
            advise_huge(0, arena_block_count(), true);
    }
    return arena.marks != NULL;
}

static bool trim_marks(size_t blocks)
{
    struct range *marks = &backing.committed[TABLE_MARKS];
    const struct range spare = {
        smaller(marks->start + align_up(blocks, TABLE_GRAIN) * BLOCK_MARK_BYTES, marks->end),
        marks->end};
    if (range_bytes(spare) != 0 && (!pages_release(spare.start, range_bytes(spare)) ||
                                    !reservation_uncommit(&backing.tables, spare)))
        return false;
    commit_give(range_bytes(spare));
    commit.table_bytes -= range_bytes(spare);
    marks->end = spare.start;
    return true;
}

void backing_close_marks(void)
{
    ahead_release();
    if (trim_marks(0))
        arena.marks = NULL;
}

static bool open_tables(size_t blocks)
{
    if (arena.marks != NULL && !open_marks(blocks))
        return false;
    if (blocks <= arena.table_blocks)
        return true;
    blocks = align_up(blocks, TABLE_GRAIN);
    if (!commit_table(TABLE_DESCRIPTORS, blocks * sizeof(struct block)) ||
        !commit_table(TABLE_STARTS, blocks * BLOCK_BITMAP_BYTES) ||
        !commit_table(TABLE_SIDE_BITS, blocks * BLOCK_BITMAP_BYTES) ||
        !commit_table(TABLE_SAVED_STARTS, blocks * BLOCK_BITMAP_BYTES))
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
    const bool extended =
        fits(frontier + bytes) &&
        reservation_commit(&backing.blocks, (struct range){frontier, frontier + bytes}, 0);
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

bool backing_grow(size_t blocks)
{
    struct range (*extend)(size_t) = arena.uses_break ? extend_break : extend_mapping;
    const size_t before = arena_block_count();
    /* Addresses are dear where the reservation is unmapped. */
    const size_t step = backing.tables.is_unmapped ? SMALL_STEP_BLOCKS : HUGE_PAGE_BLOCKS;
    const size_t generous = align_up(before + larger(blocks, before / 8), step) - before;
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

/* The first touch of a huge page can take ten milliseconds: see ahead.h. */
void backing_choose_page_size(void)
{
    const bool is_hurried = options.pause != 0 && options.pause < HUGE_FAULT_NS;
    if (arena.is_huge == (commit_is_far_from_limit() && !is_hurried))
        return;
    arena.is_huge = !arena.is_huge;
    advise_huge(0, arena_block_count(), arena.is_huge);
}

bool backing_release(struct range memory)
{
    if (!arena.is_huge && helpers_count() != 0)
        pages_prefer_huge(memory.start, range_bytes(memory), false);
    return pages_release(memory.start, range_bytes(memory));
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
    ahead_release();
    const size_t bytes = (end - first) * BLOCK_BYTES;
    if (arena.uses_break ? !may_move_break || pages_break() != arena.base + arena.bytes ||
                               pages_move_break(-(intptr_t)bytes) == 0
                         : !reservation_uncommit(&backing.blocks,
                                                 (struct range){block_start(arena.blocks + first),
                                                                arena.base + arena.bytes}))
        return;
    for (size_t i = first; i < end; i++)
        bit_clear(arena.free, i);
    arena.bytes = first * BLOCK_BYTES;
    arena.lowest_free = smaller(arena.lowest_free, first);
    (void)trim_marks(first);
}
