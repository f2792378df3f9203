#include "heap/ahead.h"

#include "heap/backing.h"
#include "trap/helpers.h"
#include "trap/pages.h"

enum { LEAST_BLOCKS = 2 * HUGE_PAGE_BLOCKS, MOST_BLOCKS = 8 * HUGE_PAGE_BLOCKS, HEAP_SHARE = 16 };

/* The indexes of the blocks that have been asked for, less those that the arena has passed. */
static struct range ready;

static struct range memory_of(struct range blocks)
{
    return (struct range){arena.base + blocks.start * BLOCK_BYTES,
                          arena.base + blocks.end * BLOCK_BYTES};
}

void ahead_follow(size_t end)
{
    if (helpers_count() == 0 || !arena.is_huge || arena.uses_break)
        return;
    const size_t first = align_up(end, HUGE_PAGE_BLOCKS);
    if (first < ready.start)
        return;
    if (first > ready.end + MOST_BLOCKS)
        ahead_release();
    ready = (struct range){first, larger(ready.end, first)};
    const size_t count = smaller(larger(arena.used_blocks / HEAP_SHARE, LEAST_BLOCKS), MOST_BLOCKS);
    const size_t wanted = first + align_down(count, HUGE_PAGE_BLOCKS);
    if (wanted <= ready.end ||
        (wanted > arena_block_count() && !backing_grow(wanted - arena_block_count())))
        return;
    /* A block that is in use may share its pages with a parent process. */
    const size_t last =
        align_down(bit_next(arena.free, ready.end, wanted, false), HUGE_PAGE_BLOCKS);
    if (last <= ready.end)
        return;
    helpers_populate(memory_of((struct range){ready.end, last}));
    ready.end = last;
}

void ahead_release(void)
{
    if (ready.start < ready.end)
        helpers_populate((struct range){0, 0});
    for (size_t first = ready.start, end = smaller(ready.end, arena_block_count()); first < end;) {
        const size_t stop = bit_next(arena.resident, first, end, true);
        if (stop != first)
            (void)pages_release(arena.base + first * BLOCK_BYTES, (stop - first) * BLOCK_BYTES);
        first = bit_next(arena.resident, stop, end, false);
    }
    ready = (struct range){0, 0};
}
