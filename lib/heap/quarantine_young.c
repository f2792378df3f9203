/* The nursery's part of the quarantine: see quarantine.h. */
#include "heap/quarantine.h"

#include "heap/commit.h"
#include "trap/pages.h"

/* Survivors cut a segment's closed pages into stretches, and each costs two mappings. */
enum { MAX_CLOSED_SEGMENTS = 32, MAX_STRETCHES = 16 };
enum { KEPT_DIVISOR = 8 };

/* No segment is added once the nursery has this much in idle pages. */
#define MAX_IDLE_BYTES (4 * MIB)

static size_t closed_count;

static size_t page_count(void)
{
    return segment_bytes() / pages_size();
}

bool quarantine_has_page(uintptr_t address)
{
    const struct segment *segment = address - nursery.base < nursery.zone_bytes
                                        ? segment_numbered(segment_index(address))
                                        : NULL;
    return segment != NULL && address >= segment->start &&
           bit_test(segment->closed, (address - segment->start) / pages_size());
}

/* What a program builds first it often keeps to the end, so the first few segments stay closed. */
static struct segment *oldest_closed_before(uint64_t sweeps)
{
    struct segment *oldest = NULL;
    for (size_t i = closed_count / KEPT_DIVISOR; i < nursery.segment_count; i++) {
        if (segment_at(i)->closed_at != 0 && segment_at(i)->closed_at < sweeps) {
            oldest = segment_at(i);
            sweeps = oldest->closed_at;
        }
    }
    return oldest;
}

static bool open_oldest(uint64_t closed_before)
{
    struct segment *oldest = oldest_closed_before(closed_before);
    if (oldest == NULL || !quarantine_open((struct range){oldest->start, segment_guard(oldest)}))
        return false;
    for (size_t i = 0; i < SEGMENT_PAGE_WORDS; i++)
        oldest->closed[i] = 0;
    oldest->closed_at = oldest->closed_stretches = 0;
    nursery.next_segment = 0;
    closed_count--;
    return true;
}

bool quarantine_open_segment(void)
{
    return closed_count != 0 && open_oldest(UINT64_MAX);
}

/* Threads need segments too, and a process that has locked its memory pays for all of each. */
static bool may_add_segment(void)
{
    const size_t room = smaller(commit.limit / 4, nursery.zone_bytes / 16);
    return closed_count < smaller(MAX_CLOSED_SEGMENTS, room / segment_bytes()) &&
           excess(nursery.resident_bytes, nursery.pinned_bytes) < MAX_IDLE_BYTES && !commit.refused;
}

/* From the guard down, since that is where runs mostly are. */
static void close_idle_pages(struct segment *segment)
{
    uint64_t idle[SEGMENT_PAGE_WORDS];
    uint64_t others[SEGMENT_PAGE_WORDS];
    for (size_t i = 0; i < SEGMENT_PAGE_WORDS; i++) {
        others[i] = segment->pinned[i] | segment->closed[i];
        idle[i] = ~others[i];
    }
    for (size_t first = page_count(); first != 0 && segment->closed_stretches < MAX_STRETCHES;) {
        const size_t last = bit_previous(idle, first - 1, 0);
        if (last == NO_BIT)
            return;
        const size_t below = bit_previous(others, last, 0);
        first = below == NO_BIT ? 0 : below + 1;
        if (!quarantine_close((struct range){segment->start + first * pages_size(),
                                             segment->start + (last + 1) * pages_size()}))
            return;
        for (size_t page = first; page <= last; page++)
            bit_set(segment->closed, page);
        segment->closed_stretches++;
    }
}

/* Another segment is opened first. So the program has as many as before, whatever is refused. */
void quarantine_segment(struct segment *segment, struct range run)
{
    if (!quarantine_is_on() || segment->is_owned || segment->holds_buffers)
        return;
    /* A thread under stress uses little of the room that it is given, yet all of that counts. */
    if (range_bytes(run) != 0)
        quarantine_trim_segment(segment, run);
    if (range_bytes(run) != 0 &&
        ((may_add_segment() && quarantine_add_segment() != NULL) || open_oldest(nursery.sweeps))) {
        segment->closed_at = nursery.sweeps;
        closed_count++;
    }
    if (segment->closed_at != 0)
        close_idle_pages(segment);
}
