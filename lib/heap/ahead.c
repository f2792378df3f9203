#include "heap/ahead.h"

#include "config/options.h"
#include "heap/backing.h"
#include "heap/commit.h"
#include "heap/marks.h"
#include "trap/helpers.h"
#include "trap/pages.h"

enum { LEAST_BLOCKS = 2 * HUGE_PAGE_BLOCKS, MOST_BLOCKS = 8 * HUGE_PAGE_BLOCKS, HEAP_SHARE = 16 };

/* These are ranges of block indexes, in whole huge pages. */
static struct {
    struct range asked;    /* since the last release */
    struct spin_lock lock; /* for the rest */
    struct range waiting;
    struct range in_hand;
    bool is_hurried;
    uint8_t *marks;
} ahead NOT_A_ROOT;

static struct range memory_of(struct range blocks)
{
    return (struct range){arena.base + blocks.start * BLOCK_BYTES,
                          arena.base + blocks.end * BLOCK_BYTES};
}

/* A table is read before it is written. Its second fault would have to wait for every processor. */
static void touch_table(const void *table, size_t block_bytes, struct range blocks)
{
    if (table != NULL)
        pages_touch((struct range){(uintptr_t)table + blocks.start * block_bytes,
                                   (uintptr_t)table + blocks.end * block_bytes},
                    false);
}

static bool touch_next(void)
{
    spin_lock_take(&ahead.lock);
    const struct range blocks = {ahead.waiting.start, ahead.waiting.start + HUGE_PAGE_BLOCKS};
    const bool has_work = blocks.end <= ahead.waiting.end && range_bytes(ahead.in_hand) == 0;
    const bool is_hurried = ahead.is_hurried;
    const uint8_t *const marks = ahead.marks;
    if (has_work) {
        ahead.in_hand = blocks;
        ahead.waiting.start = blocks.end;
    }
    spin_lock_drop(&ahead.lock);
    if (!has_work)
        return false;
    pages_touch(memory_of(blocks), is_hurried);
    if (is_hurried) {
        touch_table(arena.starts, BLOCK_BITMAP_BYTES, blocks);
        touch_table(arena.side_bits, BLOCK_BITMAP_BYTES, blocks);
        touch_table(marks, BLOCK_MARK_BYTES, blocks);
    }
    spin_lock_take(&ahead.lock);
    ahead.in_hand = (struct range){0, 0};
    spin_lock_drop(&ahead.lock);
    return true;
}

size_t ahead_claim(size_t index)
{
    if (!range_holds(ahead.asked, index))
        return index;
    spin_lock_take(&ahead.lock);
    if (range_holds(ahead.in_hand, index))
        index = ahead.in_hand.end;
    else if (range_holds(ahead.waiting, index))
        ahead.waiting.start = align_up(index + 1, HUGE_PAGE_BLOCKS);
    spin_lock_drop(&ahead.lock);
    return index;
}

/* Stress, and a cycle that copies, close pages. */
static bool is_wanted(void)
{
    return helpers_count() != 0 && commit_is_far_from_limit() && !arena.uses_break &&
           !arena.is_marking && options.major == MAJOR_AUTO && options.stress == 0 &&
           options.profile[0] == '\0';
}

void ahead_follow(size_t end)
{
    const size_t first = align_up(end, HUGE_PAGE_BLOCKS);
    const size_t count = smaller(larger(arena.used_blocks / HEAP_SHARE, LEAST_BLOCKS), MOST_BLOCKS);
    const size_t wanted = first + align_down(count, HUGE_PAGE_BLOCKS);
    if (wanted <= ahead.asked.end || !is_wanted() ||
        (wanted > arena_block_count() && !backing_grow(wanted - arena_block_count())))
        return;
    /* A block that is in use may share its pages with a parent process. */
    const size_t start = larger(first, ahead.asked.end);
    const size_t stop = align_down(bit_next(arena.free, start, wanted, false), HUGE_PAGE_BLOCKS);
    if (stop <= start)
        return;
    spin_lock_take(&ahead.lock);
    ahead.waiting = (struct range){
        ahead.waiting.end == start ? larger(ahead.waiting.start, first) : start, stop};
    ahead.is_hurried = !arena.is_huge;
    ahead.marks = arena.marks;
    spin_lock_drop(&ahead.lock);
    ahead.asked = (struct range){ahead.asked.end != 0 ? ahead.asked.start : start, stop};
    helpers_post_chore(touch_next);
}

static void stop_helpers(void)
{
    bool is_busy = true;
    for (unsigned turns = 0; is_busy; spin_once(&turns)) {
        spin_lock_take(&ahead.lock);
        ahead.waiting = (struct range){0, 0};
        is_busy = range_bytes(ahead.in_hand) != 0;
        spin_lock_drop(&ahead.lock);
    }
}

void ahead_release(void)
{
    if (ahead.asked.end == 0)
        return;
    stop_helpers();
    const size_t end = ahead.asked.end;
    for (size_t first = ahead.asked.start;
         (first = bit_next(arena.resident, first, end, false)) < end;) {
        const size_t stop = bit_next(arena.resident, first, end, true);
        (void)backing_release(memory_of((struct range){first, stop}));
        first = stop;
    }
    ahead.asked = (struct range){0, 0};
}

void ahead_after_fork(void)
{
    ahead.lock = (struct spin_lock){false};
    ahead.waiting = ahead.in_hand = (struct range){0, 0};
}
