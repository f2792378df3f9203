#include "heap/fixed.h"

#include "heap/commit.h"
#include "heap/marks.h"
#include "heap/old.h"
#include "trap/pages.h"

#include <string.h>

enum { GRAIN = sizeof(struct fixed_prefix), MIN_GAP = 2 * GRAIN, CLASSES_PER_DOUBLING = 4 };
enum { CLASS_COUNT = 64 };

/* Stored in the free memory that it describes. */
struct gap {
    struct gap *next;
    size_t bytes;
};

static struct {
    struct gap *gaps[CLASS_COUNT];
    uint64_t stocked; /* a bit for each class that has a gap */
    /* What is left of the blocks taken last. The next blocks often adjoin it. */
    struct range tail;
    struct range stale;    /* the part of the tail that may not be zero */
    size_t released_bytes; /* of gaps that are in no list until the next sweep */
} fixed NOT_A_ROOT;

/* Where the room of an object that ends at `end` does. It takes in `end` itself, so that a pointer
 * just past the object is never in a block of another kind. */
static uintptr_t room_end(uintptr_t end)
{
    return align_up(end + 1, GRAIN);
}

static size_t class_of(size_t bytes)
{
    const size_t doubling = 63 - (size_t)__builtin_clzll(bytes);
    const size_t step = (bytes >> (doubling - 2)) % CLASSES_PER_DOUBLING;
    return smaller((doubling - 5) * CLASSES_PER_DOUBLING + step, CLASS_COUNT - 1);
}

static void add_gap(struct range range)
{
    if (range_bytes(range) < MIN_GAP)
        return;
    const size_t class = class_of(range_bytes(range));
    struct gap *gap = (struct gap *)range.start;
    *gap = (struct gap){fixed.gaps[class], range_bytes(range)};
    fixed.gaps[class] = gap;
    fixed.stocked |= bit_mask(class);
}

static struct range unlink_gap(struct gap **link)
{
    const struct range range = {(uintptr_t)*link, (uintptr_t)*link + (*link)->bytes};
    const size_t class = class_of(range_bytes(range));
    *link = (*link)->next;
    if (fixed.gaps[class] == NULL)
        bit_clear(&fixed.stocked, class);
    return range;
}

/* A gap of `bytes` or more near the head of a list. Near the limit it is the smallest of many, as
 * what is left of it is mostly wasted. */
static struct gap **find_fit(size_t class, size_t bytes)
{
    enum { QUICK_TRIES = 5, CAREFUL_TRIES = 128 };
    const bool is_careful = !commit_is_far_from_limit();
    struct gap **best = NULL;
    unsigned tries = is_careful ? CAREFUL_TRIES : QUICK_TRIES;
    for (struct gap **link = &fixed.gaps[class]; *link != NULL && tries-- > 0;
         link = &(*link)->next) {
        if ((*link)->bytes < bytes || (best != NULL && (*link)->bytes >= (*best)->bytes))
            continue;
        best = link;
        if (!is_careful || (*best)->bytes - bytes < MIN_GAP)
            break;
    }
    return best;
}

/* Any gap of a higher class than the object's is large enough. */
static bool take_gap(size_t bytes, struct range *range)
{
    struct gap **link = find_fit(class_of(bytes), bytes);
    if (link == NULL) {
        const size_t class = bit_next(&fixed.stocked, class_of(bytes) + 1, CLASS_COUNT, true);
        if (class == CLASS_COUNT)
            return false;
        link = find_fit(class, bytes);
    }
    *range = unlink_gap(link);
    return true;
}

/* Takes the blocks after the tail, up to `end`. */
static bool take_adjoining(uintptr_t end)
{
    const struct range blocks = {fixed.tail.end, align_up(end, BLOCK_BYTES)};
    struct range stale;
    if (blocks.start == 0 || blocks.start % BLOCK_BYTES != 0 ||
        arena_take_at(blocks, BLOCK_FIXED, &stale) == NULL)
        return false;
    if (fixed.stale.end <= fixed.tail.start)
        fixed.stale = stale;
    else
        fixed.stale.end = larger(fixed.stale.end, stale.end);
    fixed.tail.end = blocks.end;
    return true;
}

static bool extend_tail(size_t bytes)
{
    if (take_adjoining(fixed.tail.start + bytes))
        return true;
    struct range stale;
    const size_t count = align_up(bytes, BLOCK_BYTES) / BLOCK_BYTES;
    const struct block *first = arena_take(count, BLOCK_FIXED, &stale);
    if (first == NULL)
        return false;
    add_gap(fixed.tail);
    fixed.tail = (struct range){block_start(first), block_start(first + count)};
    fixed.stale = stale;
    return true;
}

static void zero_stale(struct range range, struct range stale)
{
    const uintptr_t dirty = larger(range.start, stale.start);
    memset((void *)dirty, 0, excess(smaller(range.end, stale.end), dirty));
}

static void set_cover(struct range fields, struct object *object)
{
    for (struct block *block = block_of(fields.start) + 1; block <= block_of(fields.end - 1);
         block++)
        block->cover = object;
}

/* Puts the object at the start of `room`, and leaves the rest there. */
static struct object *place(struct range *room, struct header header, size_t bytes,
                            size_t alignment, struct range stale)
{
    const uintptr_t start = align_up(room->start + GRAIN, alignment);
    const struct range fields = {start, start + bytes};
    add_gap((struct range){room->start, start - GRAIN});
    room->start = room_end(fields.end);

    zero_stale(fields, stale);
    header.bits &= ~(uint64_t)HEADER_SIZE;
    *fixed_prefix(object_at(start)) = (struct fixed_prefix){bytes & (UINT64_MAX >> 1), 0, header};
    /* A thread that is marking may find the object from here on. */
    __atomic_thread_fence(__ATOMIC_RELEASE);
    block_of(start - HEADER_BYTES)->starts_in_use = true;
    bit_set(arena.starts, arena_bit(start - HEADER_BYTES));
    set_cover((struct range){start - HEADER_BYTES, fields.end}, object_at(start));
    return object_at(start);
}

struct object *fixed_allocate(struct header header, size_t bytes, size_t alignment, bool may_grow)
{
    alignment = larger(alignment, GRAIN);
    const size_t needed = room_end(bytes) + alignment;
    struct object *object;
    struct range gap;
    if (take_gap(needed, &gap)) {
        object = place(&gap, header, bytes, alignment, gap);
        add_gap(gap);
    } else if (range_bytes(fixed.tail) >= needed || (may_grow && extend_tail(needed))) {
        object = place(&fixed.tail, header, bytes, alignment, fixed.stale);
    } else {
        return NULL;
    }
    return object;
}

/* The gap that starts at `start`, if it is near the head of its list. If there is none, what is
 * read as its size is garbage, and the search fails. */
static struct gap **find_gap(uintptr_t start)
{
    enum { TRIES = 64 };
    if (!arena_spans(start) || block_of(start)->kind != BLOCK_FIXED ||
        old_find(start + GRAIN) != NULL)
        return NULL;
    struct gap **link = &fixed.gaps[class_of(larger(((const struct gap *)start)->bytes, MIN_GAP))];
    for (unsigned tries = 0; *link != NULL && tries < TRIES; tries++, link = &(*link)->next)
        if ((uintptr_t)*link == start)
            return link;
    return NULL;
}

/* Makes the free memory that starts at `start` the tail, which can then take the blocks after it.
 */
static void move_tail_to(uintptr_t start)
{
    struct gap **link = find_gap(start);
    const struct range room = link != NULL ? unlink_gap(link) : (struct range){start, start};
    add_gap(fixed.tail);
    fixed.tail = fixed.stale = room;
}

bool fixed_extend(struct object *object, size_t bytes)
{
    const struct range fields = object_range(object, *own_header(object));
    const uintptr_t end = fields.start + bytes;
    if (fixed.tail.start != room_end(fields.end))
        move_tail_to(room_end(fields.end));
    if (room_end(end) > fixed.tail.end && !take_adjoining(room_end(end)))
        return false;
    memset((void *)fields.end, 0, smaller(fixed.tail.start, end) - fields.end);
    zero_stale((struct range){fixed.tail.start, end}, fixed.stale);
    fixed.tail.start = room_end(end);
    set_cover((struct range){fields.end - 1, end}, object);
    fixed_prefix(object)->bytes = bytes & (UINT64_MAX >> 1);
    return true;
}

void fixed_free(struct object *object)
{
    const struct range fields = object_range(object, *own_header(object));
    bit_clear(arena.starts, arena_bit((uintptr_t)own_header(object)));
    set_cover((struct range){(uintptr_t)own_header(object), fields.end}, NULL);
    const struct range room = {fields.start - GRAIN, room_end(fields.end)};
    struct gap **after = find_gap(room.end);
    if (room.end == fixed.tail.start) {
        fixed.tail.start = room.start;
        fixed.stale = (struct range){room.start, larger(fixed.stale.end, room.end)};
    } else {
        add_gap((struct range){room.start, after != NULL ? unlink_gap(after).end : room.end});
    }
}

static struct range whole_pages(struct range range)
{
    const uintptr_t start = align_up(range.start, pages_size());
    return (struct range){start, larger(start, align_down(range.end, pages_size()))};
}

/* The largest first. What is left at each end of a gap is too small to be found here again. */
void fixed_release(size_t bytes)
{
    for (size_t class = CLASS_COUNT; class -- > class_of(pages_size());) {
        for (struct gap **link = &fixed.gaps[class]; *link != NULL && bytes != 0;) {
            const struct range pages = whole_pages((struct range){
                (uintptr_t)*link + sizeof **link, (uintptr_t)*link + (*link)->bytes});
            if (range_bytes(pages) == 0 || !pages_release(pages.start, range_bytes(pages))) {
                link = &(*link)->next;
                continue;
            }
            const struct range gap = unlink_gap(link);
            add_gap((struct range){gap.start, pages.start});
            add_gap((struct range){pages.end, gap.end});
            fixed.released_bytes += range_bytes(pages);
            commit_give(range_bytes(pages));
            bytes = excess(bytes, range_bytes(pages));
        }
    }
}

size_t fixed_released_bytes(void)
{
    return fixed.released_bytes;
}

size_t fixed_gap_bytes(size_t at_least)
{
    size_t bytes = 0;
    for (size_t class = 0; class < CLASS_COUNT; class ++)
        for (const struct gap *gap = fixed.gaps[class]; gap != NULL; gap = gap->next)
            bytes += gap->bytes >= at_least ? gap->bytes : 0;
    return bytes;
}

/* Whole blocks go back to the arena, and the ends into the lists. */
static void free_range(struct range range)
{
    const uintptr_t low = align_up(range.start, BLOCK_BYTES);
    const uintptr_t high = align_down(range.end, BLOCK_BYTES);
    if (low >= high) {
        add_gap(range);
        return;
    }
    add_gap((struct range){range.start, low});
    add_gap((struct range){high, range.end});
    for (struct block *block = block_of(low); block < block_of(high); block++)
        if (!block_has_remembered(block)) /* or it stays empty until the next sweep */
            arena_give(block);
}

static bool take_mark(const struct object *object)
{
    if (arena.is_sweeping)
        return __atomic_exchange_n(mark_of(address_of(object)), 0, __ATOMIC_RELAXED) != 0;
    const bool is_marked = header_has(*own_header(object), HEADER_MARKED);
    own_header(object)->bits &= ~(uint64_t)HEADER_MARKED;
    return is_marked;
}

static size_t sweep_run(struct range run, bool poison)
{
    size_t live = 0;
    uintptr_t free_from = run.start;
    const size_t end = arena_bit(run.end);
    for (size_t bit = arena_bit(run.start); (bit = bit_next(arena.starts, bit, end, true)) < end;) {
        struct object *object = object_at(arena_bit_address(bit) + HEADER_BYTES);
        struct header *header = own_header(object);
        const struct range fields = object_range(object, *header);
        if (take_mark(object)) {
            free_range((struct range){free_from, fields.start - GRAIN});
            free_from = room_end(fields.end);
            live += free_from - (fields.start - GRAIN);
        } else {
            bit_clear(arena.starts, bit);
            set_cover((struct range){(uintptr_t)header, fields.end}, NULL);
            if (poison)
                memset(object, POISON_BYTE, range_bytes(fields));
        }
        bit = arena_bit(fields.end);
    }
    free_range((struct range){free_from, run.end});
    return live;
}

void fixed_begin_sweep(void)
{
    /* Released pages become part of gaps again, and count until the limit has them released anew.
     */
    commit.bytes += fixed.released_bytes;
    memset(&fixed, 0, sizeof fixed);
}

static bool awaits_sweep(const struct block *block)
{
    return block->kind == BLOCK_FIXED && (!arena.is_sweeping || block->epoch != arena.epoch);
}

size_t fixed_sweep_from(struct block *first, bool poison, struct block **end)
{
    for (*end = first; *end < arena.blocks + arena_block_count() && awaits_sweep(*end); ++*end)
        (*end)->epoch = arena.epoch;
    return sweep_run((struct range){block_start(first), block_start(*end)}, poison);
}

size_t fixed_sweep(bool poison)
{
    fixed_begin_sweep();
    size_t live = 0;
    for (struct block *block = arena.blocks; block < arena.blocks + arena_block_count(); block++)
        live += fixed_sweep_from(block, poison, &block);
    (void)commit_take(0);
    return live;
}
