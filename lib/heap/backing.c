#include "heap/backing.h"

#include "heap/commit.h"
#include "trap/pages.h"
#include "trap/tools.h"

#define HUGE_PAGE_BYTES (2 * MIB)
#define HUGE_PAGE_BLOCKS (HUGE_PAGE_BYTES / BLOCK_BYTES)
#define MIN_RESERVATION (4 * MIB)

/* A small heap stays in small pages. */
enum { FIRST_HUGE_BLOCK = HUGE_PAGE_BLOCKS, FIRST_HUGE_BITMAP_BLOCK = 256 * MIB / BLOCK_BYTES };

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

bool backing_grow(size_t blocks)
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

void backing_choose_page_size(void)
{
    if (arena.is_huge == commit_allows_huge_pages())
        return;
    arena.is_huge = !arena.is_huge;
    advise_huge(0, arena_block_count(), arena.is_huge);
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
