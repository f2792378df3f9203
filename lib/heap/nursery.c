#include "heap/nursery.h"

#include "heap/commit.h"
#include "trap/pages.h"
#include "trap/tools.h"

#define MIN_ZONE_BYTES (2 * MIB)
#define ROOMY_ZONE_BYTES (1 * GIB)

/* A smaller hole does not repay moving a guard. */
#define MIN_HOLE_BYTES (32 * KIB)

/* Pins near a guard mostly go within a collection or two, so a few segments are left to wait. */
enum { SEGMENTS_LEFT_WAITING = 4 };

/* Pages are stale once the nursery has given out this many times its size without them. */
enum { STALE_AFTER = 16 };

/* Until there is a zone, no address is young. */
#define NO_ZONE   \
    {             \
        .base = 1 \
    }

struct nursery nursery NOT_A_ROOT = NO_ZONE;

bool nursery_start(size_t bytes)
{
    for (; bytes >= MIN_ZONE_BYTES; bytes /= 2) {
        const uintptr_t base = pages_reserve(bytes, bytes);
        if (base == 0)
            continue;
        nursery = (struct nursery){.base = base,
                                   .mask = ADDRESS_MASK & ~(bytes - 1),
                                   .zone_bytes = bytes,
                                   .segment_shift = bytes >= ROOMY_ZONE_BYTES ? MAX_SEGMENT_SHIFT
                                                                              : MIN_SEGMENT_SHIFT};
        tools_declare_heap((struct range){base, base + bytes});
        return true;
    }
    return false;
}

void nursery_abandon(void)
{
    pages_unmap(nursery.base, nursery.zone_bytes);
    nursery = (struct nursery)NO_ZONE;
}

static uintptr_t segment_end(const struct segment *segment)
{
    return segment->start + segment_bytes();
}

/* A page with its share of the two bitmaps. */
static size_t page_cost(void)
{
    return pages_size() + pages_size() / 32;
}

static struct segment *add_segment(void)
{
    const size_t bitmap_words = segment_bytes() / WORD_BYTES / 64;
    const size_t tables =
        align_up(2 * bitmap_words * WORD_BYTES + sizeof(struct segment), pages_size());
    struct segment *segment = segment_at(nursery.segment_count);
    const uintptr_t start = (uintptr_t)(segment + 1);
    const uintptr_t end = start + segment_bytes();
    if (end + pages_size() > nursery.base + nursery.zone_bytes || !commit_take(pages_size()))
        return NULL;
    if (!pages_open(start - tables, tables + segment_bytes())) {
        commit_give(pages_size());
        commit.refused = true;
        return NULL;
    }
    commit.table_bytes += pages_size();
    tools_declare_defined(end, pages_size());
    *segment = (struct segment){.start = start,
                                .guard = end,
                                .hole = {start, end},
                                .tail_start = start,
                                .starts = (uint64_t *)(start - tables),
                                .survivors = (uint64_t *)(start - tables) + bitmap_words};
    nursery.segment_count++;
    return segment;
}

static size_t tail_bytes(const struct segment *segment)
{
    return segment->is_spent ? 0 : segment->guard - segment->tail_start;
}

static uintptr_t hole_guard(const struct segment *segment)
{
    return segment->hole.end == segment_end(segment)
               ? segment->hole.end
               : align_down(segment->hole.end, pages_size()) - pages_size();
}

static size_t hole_bytes(const struct segment *segment)
{
    return segment->is_spent ? 0 : excess(hole_guard(segment), segment->hole.start);
}

static bool move_guard(struct segment *segment)
{
    const uintptr_t guard = hole_guard(segment);
    if (guard == segment->guard)
        return true;
    if (segment->guard != segment_end(segment)) {
        if (!pages_open(segment->guard, pages_size()))
            return false;
        /* Where the last stretch begins is not known until the next sweep. */
        segment->guard = segment->tail_start = segment_end(segment);
        segment->is_unsettled = true;
    }
    if (guard != segment_end(segment) && !pages_guard(guard, pages_size()))
        return false;
    segment->guard = guard;
    segment->tail_start = segment->hole.start;
    return true;
}

static struct segment *first_with_tail(size_t bytes)
{
    for (; nursery.next_segment < nursery.segment_count; nursery.next_segment++)
        if (tail_bytes(segment_at(nursery.next_segment)) >= bytes)
            return segment_at(nursery.next_segment);
    return NULL;
}

/* The segment with the largest hole, if `rivals` or more have one of `bytes`. */
static struct segment *largest_hole(size_t bytes, size_t rivals)
{
    struct segment *best = NULL;
    size_t count = 0;
    FOR_EACH_SEGMENT (segment) {
        if (hole_bytes(segment) < bytes)
            continue;
        count++;
        if (best == NULL || hole_bytes(segment) > hole_bytes(best))
            best = segment;
    }
    return count >= rivals && move_guard(best) ? best : NULL;
}

static struct segment *choose_segment(size_t want, size_t need)
{
    const size_t good = larger(need, want / 2);
    struct segment *segment = first_with_tail(good);
    if (segment == NULL)
        segment = largest_hole(larger(need, smaller(good, MIN_HOLE_BYTES)), SEGMENTS_LEFT_WAITING);
    if (segment == NULL)
        segment = add_segment();
    if (segment == NULL)
        segment = largest_hole(need, 1);
    if (segment == NULL) {
        nursery.next_segment = 0;
        segment = first_with_tail(need);
    }
    return segment;
}

static size_t page_index(const struct segment *segment, uintptr_t address)
{
    return (address - segment->start) >> __builtin_ctzll(pages_size());
}

static bool make_resident(struct segment *segment, struct range range)
{
    const size_t first = page_index(segment, range.start);
    const size_t end = page_index(segment, range.end);
    const size_t fresh_from = bit_next(segment->resident, first, end, false);
    size_t fresh = 0;
    for (size_t page = fresh_from; page < end; page++)
        fresh += !bit_test(segment->resident, page);
    if (fresh != 0 && !commit_take(fresh * page_cost()))
        return false;
    for (size_t page = fresh_from; page < end; page++)
        bit_set(segment->resident, page);
    nursery.resident_bytes += fresh * pages_size();
    return true;
}

static void choose_page_size(struct segment *segment, size_t run_bytes)
{
    const size_t pages = page_index(segment, segment_end(segment));
    const bool huge = run_bytes == (size_t)1 << MAX_SEGMENT_SHIFT && commit_allows_huge_pages();
    if (huge != segment->is_huge && bit_next(segment->resident, 0, pages, true) == pages) {
        pages_prefer_huge(segment->start, segment_bytes(), huge);
        segment->is_huge = huge;
    }
}

struct segment *nursery_take(size_t want, size_t need)
{
    want = align_up(larger(smaller(want, segment_bytes()), need), WORD_BYTES);
    struct segment *segment = choose_segment(want, need);
    if (segment == NULL)
        return NULL;
    size_t bytes = smaller(want, tail_bytes(segment));
    choose_page_size(segment, bytes);
    /* Spent from here on, so that making room does not release its pages. */
    segment->is_spent = true;
    while (!make_resident(segment, (struct range){segment->guard - bytes, segment->guard})) {
        if (bytes <= larger(need, smaller(want, MIN_HOLE_BYTES))) {
            segment->is_spent = false;
            return NULL;
        }
        bytes = larger(align_down(bytes / 2, WORD_BYTES), need);
    }
    segment->run = (struct range){segment->guard - bytes, segment->guard - bytes};
    segment->indexed = segment->run.start;
    segment->is_owned = true;
    segment->last_use = nursery.given_bytes += bytes;
    return segment;
}

/* Returns the bytes given back. */
static size_t release_segment(struct segment *segment)
{
    if (segment->is_spent)
        return 0;
    uint64_t idle[SEGMENT_PAGE_WORDS];
    for (size_t i = 0; i < SEGMENT_PAGE_WORDS; i++)
        idle[i] = segment->resident[i] & ~segment->pinned[i];
    const size_t pages = page_index(segment, segment_end(segment));
    size_t released = 0;
    for (size_t first = 0; (first = bit_next(idle, first, pages, true)) < pages;) {
        const size_t end = bit_next(idle, first, pages, false);
        if (!pages_release(segment->start + first * pages_size(), (end - first) * pages_size()))
            break;
        released += end - first;
        for (; first < end; first++)
            bit_clear(segment->resident, first);
    }
    /* Or the kernel would fill the holes again, to make a huge page of them. */
    if (released != 0 && segment->is_huge && segment->survivor_count != 0) {
        pages_prefer_huge(segment->start, segment_bytes(), false);
        segment->is_huge = false;
    }
    nursery.resident_bytes -= released * pages_size();
    commit_give(released * page_cost());
    return released * pages_size();
}

static void release_unused_since(uint64_t moment, size_t bytes)
{
    for (size_t i = nursery.segment_count; i-- > 0 && bytes != 0;)
        if (segment_at(i)->last_use <= moment)
            bytes = excess(bytes, release_segment(segment_at(i)));
}

void nursery_release(size_t bytes)
{
    release_unused_since(UINT64_MAX, bytes);
}

void nursery_release_stale(size_t most)
{
    const size_t idle = excess(nursery.resident_bytes, nursery.pinned_bytes);
    if (idle > 2 * segment_bytes())
        release_unused_since(excess(nursery.given_bytes, STALE_AFTER * idle), most);
}
