#include "heap/nursery.h"

#include "heap/commit.h"
#include "heap/quarantine.h"
#include "heap/runway.h"
#include "trap/pages.h"
#include "trap/reservation.h"
#include "trap/tools.h"

#define MIN_ZONE_BYTES (2 * MIB)
#define ROOMY_ZONE_BYTES (1 * GIB)

/* Padding touches the pages that it is in. */
#define MAX_SKIPPED_BYTES (256 * KIB)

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
static struct reservation zone NOT_A_ROOT;

static void drop_zone(void)
{
    reservation_drop(&zone);
    nursery = (struct nursery)NO_ZONE;
}

bool nursery_start(size_t bytes, bool unmapped)
{
    for (; bytes >= MIN_ZONE_BYTES; bytes /= 2) {
        if (!reservation_make(&zone, bytes, bytes, unmapped))
            continue;
        const uintptr_t base = zone.range.start;
        const bool is_roomy = bytes >= ROOMY_ZONE_BYTES;
        nursery =
            (struct nursery){.base = base,
                             .moving_mask = ADDRESS_MASK & ~((is_roomy ? bytes / 2 : bytes) - 1),
                             .mask = ADDRESS_MASK & ~(bytes - 1),
                             .zone_bytes = bytes,
                             .segment_shift = is_roomy ? MAX_SEGMENT_SHIFT : MIN_SEGMENT_SHIFT};
        if (!runway_start(segment_bytes()))
            break;
        tools_declare_heap((struct range){base, base + bytes});
        return true;
    }
    drop_zone();
    return false;
}

void nursery_abandon(void)
{
    runway_abandon();
    drop_zone();
}

/* A page with its share of the two bitmaps. */
static size_t page_cost(void)
{
    return pages_size() + pages_size() / 32;
}

static struct segment *make_segment(size_t index)
{
    const size_t bitmap_words = segment_bytes() / WORD_BYTES / 64;
    const size_t tables =
        align_up(2 * bitmap_words * WORD_BYTES + sizeof(struct segment), pages_size());
    struct segment *segment = segment_at(index);
    const uintptr_t start = (uintptr_t)(segment + 1);
    const uintptr_t end = start + segment_bytes();
    if (!commit_take(pages_size()))
        return NULL;
    if (!reservation_commit(&zone, (struct range){start - tables, end}, pages_size())) {
        commit_give(pages_size());
        commit.refused = true;
        return NULL;
    }
    commit.table_bytes += pages_size();
    tools_declare_defined(end, pages_size());
    *segment = (struct segment){.start = start,
                                .limit = end,
                                .hole = {start, end},
                                .good_bytes = end - start,
                                .tail_start = start,
                                .starts = (uint64_t *)(start - tables),
                                .survivors = (uint64_t *)(start - tables) + bitmap_words};
    return segment;
}

struct segment *nursery_add_segment(void)
{
    const uintptr_t guard = nursery.base + (nursery.segment_count + 1) * 2 * segment_bytes();
    struct segment *segment =
        is_young_and_movable(guard) ? make_segment(nursery.segment_count) : NULL;
    nursery.segment_count += segment != NULL;
    return segment;
}

static bool is_available(const struct segment *segment)
{
    return !segment->is_spent && !segment->holds_buffers && segment->closed_at == 0;
}

static size_t tail_bytes(const struct segment *segment)
{
    return is_available(segment) ? segment_guard(segment) - segment->tail_start : 0;
}

/* The free stretch that begins at `from`, which is in no survivor. */
static struct range hole_from(const struct segment *segment, uintptr_t from)
{
    const size_t bit = bit_next(segment->survivors, segment_bit(segment, from),
                                segment_bytes() / WORD_BYTES, true);
    return (struct range){from, segment->start + bit * WORD_BYTES};
}

static struct range hole_after(const struct segment *segment, struct range hole)
{
    return hole_from(segment, hole.end + header_cell_bytes(*(const struct header *)hole.end));
}

/* The first from `hole` on with room for `bytes`, or failing that the last. */
static struct range hole_with_room(const struct segment *segment, struct range hole, size_t bytes)
{
    while (range_bytes(hole) < bytes && hole.end != segment_guard(segment))
        hole = hole_after(segment, hole);
    return hole;
}

static struct segment *first_with_tail(size_t bytes)
{
    for (; nursery.next_segment < nursery.segment_count; nursery.next_segment++)
        if (tail_bytes(segment_at(nursery.next_segment)) >= bytes)
            return segment_at(nursery.next_segment);
    return NULL;
}

/* A segment with a hole of `bytes`, if `rivals` or more have one. Among those that are about
 * equally free it is the first, so that the same pages are used again. */
static struct segment *with_hole(size_t bytes, size_t rivals)
{
    const size_t half = segment_bytes() / 2;
    struct segment *best = NULL;
    size_t count = 0;
    FOR_EACH_SEGMENT (segment) {
        if (!is_available(segment) || range_bytes(segment->hole) < bytes)
            continue;
        count++;
        if (best == NULL || smaller(segment->good_bytes, half) > best->good_bytes)
            best = segment;
    }
    return count >= rivals ? best : NULL;
}

static size_t page_index(const struct segment *segment, uintptr_t address)
{
    return (address - segment->start) >> __builtin_ctzll(pages_size());
}

static bool make_resident(struct segment *segment, struct range range)
{
    const size_t first = page_index(segment, range.start);
    const size_t end = page_index(segment, range.end - 1) + 1;
    const size_t fresh_from = bit_next(segment->resident, first, end, false);
    size_t fresh = 0;
    for (size_t page = fresh_from; page < end; page++)
        fresh += !bit_test(segment->resident, page);
    if (fresh != 0 && !commit_take(fresh * page_cost()))
        return false;
    for (size_t page = fresh_from; page < end; page++)
        bit_set(segment->resident, page);
    nursery.resident_bytes += fresh * pages_size();
    segment->is_fresh = fresh != 0;
    return true;
}

static void choose_page_size(struct segment *segment, size_t run_bytes)
{
    const size_t pages = page_index(segment, segment_guard(segment));
    const bool huge = run_bytes == (size_t)1 << MAX_SEGMENT_SHIFT && commit_is_far_from_limit() &&
                      !quarantine_is_on();
    if (huge != segment->is_huge && bit_next(segment->resident, 0, pages, true) == pages) {
        pages_prefer_huge(segment->start, segment_bytes(), huge);
        segment->is_huge = huge;
    }
}

/* Makes `room`, or the half at its guard, or a quarter and so on, the segment's run. */
static bool give_run(struct segment *segment, struct range room, size_t need)
{
    const bool ends_at_guard = room.end == segment_guard(segment);
    choose_page_size(segment, range_bytes(room));
    /* Spent from here on, so that making room does not release its pages. */
    segment->is_spent = true;
    while (!make_resident(segment, room)) {
        if (range_bytes(room) <= larger(need, GOOD_HOLE_BYTES)) {
            segment->is_spent = false;
            return false;
        }
        const size_t bytes = align_down(range_bytes(room) / 2, WORD_BYTES);
        room = ends_at_guard ? (struct range){room.end - bytes, room.end}
                             : (struct range){room.start, room.start + bytes};
    }
    segment->run = (struct range){room.start, room.start};
    segment->indexed = room.start;
    segment->limit = room.end;
    segment->is_owned = true;
    segment->last_use = nursery.given_bytes += range_bytes(room);
    return true;
}

static struct segment *take_tail(struct segment *segment, struct room_wanted room)
{
    if (segment == NULL)
        return NULL;
    const uintptr_t guard = segment_guard(segment);
    const struct range tail = {guard - smaller(room.want, tail_bytes(segment)), guard};
    return give_run(segment, tail, room.need) ? segment : NULL;
}

static struct range first_part(struct range hole, size_t bytes)
{
    return (struct range){hole.start, hole.start + smaller(range_bytes(hole), bytes)};
}

static struct segment *take_hole(struct room_wanted room, size_t rivals)
{
    const size_t bytes = larger(room.need, room.least_hole);
    struct segment *segment = with_hole(bytes, rivals);
    if (segment == NULL)
        return NULL;
    const struct range hole = hole_with_room(segment, hole_from(segment, segment->start), bytes);
    return give_run(segment, first_part(hole, room.want), room.need) ? segment : NULL;
}

static struct room_wanted tidy(struct room_wanted room)
{
    room.want = align_up(larger(smaller(room.want, segment_bytes()), room.need), WORD_BYTES);
    room.least_hole = smaller(smaller(room.least_hole, GOOD_HOLE_BYTES), room.want / 2);
    return room;
}

/* Small holes come before tails, or pins would go on spreading over new pages. */
static struct segment *take_open(struct room_wanted room)
{
    const bool fills_small_holes = room.least_hole < GOOD_HOLE_BYTES;
    room = tidy(room);
    struct segment *segment = fills_small_holes ? take_hole(room, 1) : NULL;
    if (segment == NULL)
        segment = take_tail(first_with_tail(larger(room.need, room.want / 2)), room);
    if (segment == NULL)
        segment = take_hole(room, SEGMENTS_LEFT_WAITING);
    if (segment == NULL)
        segment = take_tail(nursery_add_segment(), room);
    room.least_hole = 0;
    return segment != NULL ? segment : take_hole(room, 1);
}

struct segment *nursery_take(struct room_wanted room)
{
    struct segment *segment = take_open(room);
    while (segment == NULL && quarantine_open_segment())
        segment = take_open(room);
    return segment;
}

/* A small zone has few segments, and threads need them all. */
struct segment *nursery_add_buffer_segment(void)
{
    struct segment *segment =
        nursery.zone_bytes >= ROOMY_ZONE_BYTES
            ? make_segment(first_buffer_segment() + nursery.buffer_segment_count)
            : NULL;
    if (segment != NULL) {
        segment->holds_buffers = true;
        nursery.buffer_segment_count++;
    }
    return segment;
}

bool nursery_use_pages(struct segment *segment, struct range range)
{
    segment->is_spent = true;
    segment->last_use = nursery.given_bytes += range_bytes(range);
    return make_resident(segment, range);
}

static void pad(struct range range)
{
    for (; range.start != range.end; range.start += smaller(range_bytes(range), MAX_CELL_BYTES))
        cell_pad(range.start, range.start + smaller(range_bytes(range), MAX_CELL_BYTES));
}

/* The run can still be walked: survivors have their headers, and what lies between becomes padding.
 */
bool nursery_extend(struct segment *segment, struct room_wanted room)
{
    room = tidy(room);
    const size_t least = larger(room.need, room.least_hole);
    const struct range rest = hole_from(segment, segment->run.end);
    const struct range hole = first_part(hole_with_room(segment, rest, least), room.want);
    if (range_bytes(hole) < least || hole.start - rest.start > MAX_SKIPPED_BYTES ||
        !make_resident(segment, (struct range){rest.start, hole.end}))
        return false;
    for (struct range gap = rest; gap.start != hole.start; gap = hole_after(segment, gap))
        pad(gap);
    segment->skipped_bytes += hole.start - rest.start;
    segment->run.end = hole.start;
    segment->limit = hole.end;
    segment->last_use = nursery.given_bytes += range_bytes(hole);
    return true;
}

size_t nursery_release_segment(struct segment *segment, struct range kept)
{
    if (segment->is_spent)
        return 0;
    uint64_t idle[SEGMENT_PAGE_WORDS];
    for (size_t i = 0; i < SEGMENT_PAGE_WORDS; i++)
        idle[i] = segment->resident[i] & ~segment->pinned[i];
    for (uintptr_t at = align_down(kept.start, pages_size()); at < kept.end; at += pages_size())
        bit_clear(idle, page_index(segment, at));
    const size_t pages = page_index(segment, segment_guard(segment));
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

static size_t release_from_last(size_t first, size_t count, uint64_t moment, size_t bytes)
{
    for (size_t i = first + count; i-- > first && bytes != 0;)
        if (segment_at(i)->last_use <= moment)
            bytes = excess(bytes, nursery_release_segment(segment_at(i), (struct range){0, 0}));
    return bytes;
}

static void release_unused_since(uint64_t moment, size_t bytes)
{
    bytes = release_from_last(first_buffer_segment(), nursery.buffer_segment_count, moment, bytes);
    release_from_last(0, nursery.segment_count, moment, bytes);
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

size_t nursery_allocated_bytes(void)
{
    size_t bytes = 0;
    FOR_EACH_SEGMENT (segment)
        bytes += range_bytes(segment->run) - segment->skipped_bytes;
    return bytes;
}

bool nursery_is_settled(void)
{
    FOR_EACH_SEGMENT (segment)
        if (range_bytes(segment->run) != 0 || segment->needs_sweep)
            return false;
    return true;
}
