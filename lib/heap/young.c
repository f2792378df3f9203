#include "heap/young.h"

#include "heap/buffers.h"
#include "heap/quarantine.h"
#include "heap/tombstones.h"
#include "trap/pages.h"
#include "trap/report.h"

#include <string.h>

static struct {
    const struct segment *segment;
    size_t bytes; /* looked back over; beyond the run's own size, walking it costs less */
} searches NOT_A_ROOT;

/* Short arrays are allocated inline, whatever their type. */
size_t young_reach = HEADER_BYTES + BRINK_IMPL_MAP_BYTES;

void young_extend_reach(size_t cell_bytes)
{
    size_t reach = __atomic_load_n(&young_reach, __ATOMIC_RELAXED);
    while (reach < cell_bytes &&
           !__atomic_compare_exchange_n(&young_reach, &reach, cell_bytes, true, __ATOMIC_SEQ_CST,
                                        __ATOMIC_RELAXED))
        continue;
}

/* The padding that a run has grown over comes in the largest cells. */
static size_t reach_in(const struct segment *segment)
{
    return segment->skipped_bytes != 0 ? MAX_CELL_BYTES
                                       : __atomic_load_n(&young_reach, __ATOMIC_RELAXED);
}

static struct header checked_header(uintptr_t cell)
{
    const struct header header = *(const struct header *)cell;
    if (!looks_like_header(header.bits) || header_cell_bytes(header) == 0)
        fatal("the heap is corrupt: the header at %p is overwritten; look for a write past the end "
              "of the object before it",
              (void *)cell);
    return header;
}

/* No further than it must: the run's owner may be allocating beyond. */
static void index_run(struct segment *segment, uintptr_t address)
{
    uintptr_t cell = segment->indexed;
    for (; cell <= address; cell += header_cell_bytes(checked_header(cell)))
        bit_set(segment->starts, segment_bit(segment, cell));
    segment->indexed = cell;
}

void young_each_in_run(const struct segment *segment, young_fn visit, void *data)
{
    for (uintptr_t cell = segment->run.start; cell < segment->run.end;) {
        const struct header header = checked_header(cell);
        if (header_type_index(header) != 0)
            visit(object_at(cell + HEADER_BYTES), data);
        cell += header_cell_bytes(header);
    }
}

static uintptr_t cell_by_bitmap(const struct segment *segment, const uint64_t *bits,
                                uintptr_t address)
{
    const size_t from = segment_bit(segment, address);
    const size_t bit = bit_previous(bits, from, excess(from, reach_in(segment) / WORD_BYTES));
    const uintptr_t cell = segment->start + bit * WORD_BYTES;
    return bit != NO_BIT && address < cell + header_cell_bytes(checked_header(cell)) ? cell : 0;
}

/* The true header is among the words that look like one and reach the address. So if there is only
 * one such word it is certain, whatever the program's data looks like. Returns 0 on a tie. */
static uintptr_t cell_by_looking_back(const struct segment *segment, uintptr_t address)
{
    const uintptr_t floor = larger(segment->run.start, address - reach_in(segment));
    uintptr_t found = 0;
    for (uintptr_t cell = align_down(address, WORD_BYTES); cell >= floor; cell -= WORD_BYTES) {
        const struct header header = *(const struct header *)cell;
        if (header_cell_bytes(header) > address - cell && looks_like_header(header.bits)) {
            if (found != 0)
                return 0;
            found = cell;
        }
    }
    return found;
}

static uintptr_t cell_in_run(struct segment *segment, uintptr_t address)
{
    if (address >= segment->indexed) {
        searches.bytes = searches.segment == segment ? searches.bytes + reach_in(segment) : 0;
        searches.segment = segment;
        const uintptr_t cell = searches.bytes <= range_bytes(segment->run)
                                   ? cell_by_looking_back(segment, address)
                                   : 0;
        if (cell != 0)
            return cell;
        index_run(segment, address);
    }
    return cell_by_bitmap(segment, segment->starts, address);
}

static uintptr_t cell_of_buffer(const struct segment *segment, uintptr_t address)
{
    const size_t from = segment_bit(segment, address);
    const size_t bit =
        bit_previous(segment->survivors, from, excess(from, MAX_BUFFER_BYTES / WORD_BYTES + 1));
    const uintptr_t cell = segment->start + bit * WORD_BYTES;
    const struct object *object = object_at(cell + HEADER_BYTES);
    return bit != NO_BIT && address < address_of(object) + fixed_prefix(object)->bytes ? cell : 0;
}

static uintptr_t cell_in_segment(struct segment *segment, uintptr_t address)
{
    /* A pin that has lasted is mostly held by its start. */
    const uintptr_t cell = align_down(address, WORD_BYTES) - HEADER_BYTES;
    if (address >= segment->start + HEADER_BYTES && segment_has_survivor(segment, cell))
        return cell;
    if (range_holds(segment->run, address))
        return cell_in_run(segment, address);
    if (segment->survivor_count == 0 || address < segment->start)
        return 0;
    return segment->holds_buffers ? cell_of_buffer(segment, address)
                                  : cell_by_bitmap(segment, segment->survivors, address);
}

static struct object *object_in(uintptr_t cell)
{
    return cell != 0 && header_type_index(*(const struct header *)cell) != 0
               ? object_at(cell + HEADER_BYTES)
               : NULL;
}

struct object *young_find(uintptr_t address)
{
    struct segment *segment = segment_numbered(segment_index(address));
    return segment != NULL ? object_in(cell_in_segment(segment, address)) : NULL;
}

struct object *young_find_tethered(uintptr_t address)
{
    const struct segment *segment = segment_numbered(segment_index(address));
    if (segment == NULL || segment->survivor_count == 0 || address < segment->start)
        return NULL;
    const size_t from = segment_bit(segment, address);
    const size_t bit =
        bit_previous(segment->survivors, from, excess(from, reach_in(segment) / WORD_BYTES));
    if (bit == NO_BIT)
        return NULL;
    const uintptr_t cell = segment->start + bit * WORD_BYTES;
    const struct header header = *(const struct header *)cell;
    const bool is_found = !header_is_forwarding(header) && header_has(header, HEADER_STICKY) &&
                          address < cell + header_cell_bytes(header);
    return is_found ? object_at(cell + HEADER_BYTES) : NULL;
}

struct object *young_newest(struct segment *segment)
{
    const uintptr_t cell = cell_in_run(segment, segment->run.end - 1);
    /* An aligned object is followed by its padding. */
    if (object_in(cell) != NULL || cell == segment->run.start)
        return object_in(cell);
    return object_in(cell_in_run(segment, cell - 1));
}

void young_add_survivor(struct object *object)
{
    struct segment *segment = segment_of(object);
    const size_t bit = segment_bit(segment, address_of(object) - HEADER_BYTES);
    segment->survivor_count += !bit_test(segment->survivors, bit);
    segment->needs_sweep = true;
    bit_set(segment->survivors, bit);
    bit_set(segment->survivor_words, bit / 64);
}

void young_tether(struct object *object)
{
    own_header(object)->bits |= HEADER_STICKY;
    young_add_survivor(object);
}

void young_mark(struct object *object)
{
    own_header(object)->bits |= HEADER_MARKED;
    young_add_survivor(object);
}

static void change_flags(struct object *object, void *data)
{
    const uint64_t *change = data;
    own_header(object)->bits = (own_header(object)->bits & ~change[0]) | change[1];
}

void young_change_survivors(uint64_t cleared, uint64_t set)
{
    uint64_t change[2] = {cleared, set};
    FOR_EACH_SEGMENT (segment) {
        young_each_survivor(segment, change_flags, change);
        segment->needs_sweep = segment->survivor_count != 0 && (set & HEADER_STICKY) == 0;
    }
}

struct sweep {
    struct segment *segment;
    uintptr_t free_from;
    unsigned page_shift;
    bool poison;
};

static void note_hole(struct sweep *sweep, uintptr_t end)
{
    struct segment *segment = sweep->segment;
    const struct range hole = {sweep->free_from, end};
    if (range_bytes(hole) > range_bytes(segment->hole))
        segment->hole = hole;
    if (range_bytes(hole) >= GOOD_HOLE_BYTES)
        segment->good_bytes += range_bytes(hole);
    else if (range_bytes(hole) >= USEFUL_HOLE_BYTES)
        segment->useful_bytes += range_bytes(hole);
    segment->tail_start = hole.start;
    if (sweep->poison)
        tombstones_leave((struct range){larger(hole.start, segment->run.start),
                                        smaller(hole.end, segment->run.end)});
}

static void sweep_survivor(struct object *object, void *data)
{
    struct sweep *sweep = data;
    struct segment *segment = sweep->segment;
    struct header *header = own_header(object);
    const uintptr_t cell = (uintptr_t)header;
    if (header_is_forwarding(*header) || !header_has(*header, HEADER_MARKED)) {
        const size_t bit = segment_bit(segment, cell);
        bit_clear(segment->survivors, bit);
        if (segment->survivors[bit / 64] == 0)
            bit_clear(segment->survivor_words, bit / 64);
        segment->survivor_count--;
        if (sweep->poison && segment->holds_buffers)
            memset(object, POISON_BYTE, object_bytes(object, *header));
        else if (sweep->poison)
            tombstone_leave(object);
        return;
    }
    if (!header_has(*header, HEADER_STICKY | HEADER_CYCLE_ROOT)) {
        header->bits &= ~(uint64_t)HEADER_MARKED;
        segment->needs_sweep = true;
    }
    note_hole(sweep, cell);
    sweep->free_from = object_range(object, *header).end;
    segment->survivor_bytes += sweep->free_from - cell;
    for (size_t page = (cell - segment->start) >> sweep->page_shift;
         page <= (sweep->free_from - 1 - segment->start) >> sweep->page_shift; page++)
        bit_set(segment->pinned, page);
}

static void sweep_segment(struct segment *segment, bool poison)
{
    struct sweep sweep = {segment, segment->start, (unsigned)__builtin_ctzll(pages_size()), poison};
    segment->needs_sweep = false;
    segment->survivor_bytes = segment->good_bytes = segment->useful_bytes = segment->skipped_bytes =
        0;
    segment->hole = (struct range){segment->start, segment->start};
    memset(segment->pinned, 0, sizeof segment->pinned);
    young_each_survivor(segment, sweep_survivor, &sweep);
    note_hole(&sweep, segment_guard(segment));
    segment->pinned_pages = 0;
    for (size_t i = 0; i < SEGMENT_PAGE_WORDS; i++)
        segment->pinned_pages += bit_count(segment->pinned[i]);

    if (segment->indexed != segment->run.start) {
        const size_t first = segment_bit(segment, segment->run.start) / 64;
        const size_t last = segment_bit(segment, segment->indexed - 1) / 64;
        memset(segment->starts + first, 0, (last - first + 1) * WORD_BYTES);
    }
    const struct range emptied = segment->run;
    segment->indexed = segment->run.start = segment->run.end;
    segment->is_spent = segment->is_owned;
    quarantine_segment(segment, emptied);
}

void young_sweep(bool poison)
{
    size_t pinned_pages = 0;
    nursery.survivor_count = nursery.survivor_bytes = nursery.buffer_bytes = 0;
    nursery.stranded_bytes = nursery.next_segment = 0;
    nursery.sweeps++;
    searches.segment = NULL;
    FOR_EACH_SEGMENT (segment) {
        if (segment->is_spent || segment->needs_sweep)
            sweep_segment(segment, poison);
        if (segment->holds_buffers) {
            nursery.buffer_bytes += segment->pinned_pages * pages_size();
        } else {
            nursery.survivor_count += segment->survivor_count;
            nursery.stranded_bytes += segment->useful_bytes;
        }
        nursery.survivor_bytes += segment->survivor_bytes;
        pinned_pages += segment->pinned_pages;
    }
    nursery.pinned_bytes = pinned_pages * pages_size();
}
