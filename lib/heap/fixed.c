#include "heap/fixed.h"

#include "heap/old.h"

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
    struct range stale; /* the part of the tail that may not be zero */
} fixed NOT_A_ROOT;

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

/* Any gap of a higher class is large enough. In the object's own class a few are tried. */
static bool take_gap(size_t bytes, struct range *range)
{
    enum { TRIES = 4 };
    size_t class = class_of(bytes);
    struct gap **link = &fixed.gaps[class];
    for (unsigned tries = 0; *link != NULL && (*link)->bytes < bytes && tries < TRIES; tries++)
        link = &(*link)->next;
    if (*link == NULL || (*link)->bytes < bytes) {
        class = bit_next(&fixed.stocked, class + 1, CLASS_COUNT, true);
        if (class == CLASS_COUNT)
            return false;
        link = &fixed.gaps[class];
    }
    *range = (struct range){(uintptr_t)*link, (uintptr_t)*link + (*link)->bytes};
    *link = (*link)->next;
    if (fixed.gaps[class] == NULL)
        bit_clear(&fixed.stocked, class);
    return true;
}

static bool extend_tail(size_t bytes)
{
    const struct range adjoining = {fixed.tail.end,
                                    align_up(fixed.tail.start + bytes, BLOCK_BYTES)};
    size_t count = range_bytes(adjoining) / BLOCK_BYTES;
    struct range stale;
    const struct block *first =
        fixed.tail.end != 0 ? arena_take_at(adjoining, BLOCK_FIXED, &stale) : NULL;
    if (first == NULL) {
        count = align_up(bytes, BLOCK_BYTES) / BLOCK_BYTES;
        first = arena_take(count, BLOCK_FIXED, &stale);
    }
    if (first == NULL)
        return false;
    if (block_start(first) != fixed.tail.end) {
        add_gap(fixed.tail);
        fixed.tail.start = block_start(first);
        fixed.stale = stale;
    } else if (fixed.stale.end <= fixed.tail.start) {
        fixed.stale = stale;
    } else {
        fixed.stale.end = larger(fixed.stale.end, stale.end);
    }
    fixed.tail.end = block_start(first) + count * BLOCK_BYTES;
    return true;
}

static void set_cover(struct range fields, struct object *object)
{
    for (struct block *block = block_of(fields.start) + 1; block <= block_of(fields.end - 1);
         block++)
        block->cover = object;
}

/* Puts the object at the start of `room`, and leaves the rest there. */
static struct object *place(struct range *room, size_t bytes, size_t alignment, struct range stale)
{
    const uintptr_t start = align_up(room->start + GRAIN, alignment);
    const struct range fields = {start, start + bytes};
    add_gap((struct range){room->start, start - GRAIN});
    room->start = align_up(fields.end, GRAIN);

    const uintptr_t dirty = larger(fields.start, stale.start);
    memset((void *)dirty, 0, excess(smaller(fields.end, stale.end), dirty));
    block_of(start - HEADER_BYTES)->starts_in_use = true;
    bit_set(arena.starts, arena_bit(start - HEADER_BYTES));
    set_cover((struct range){start - HEADER_BYTES, fields.end}, object_at(start));
    return object_at(start);
}

struct object *fixed_allocate(struct header header, size_t bytes, size_t alignment, bool may_grow)
{
    alignment = larger(alignment, GRAIN);
    const size_t needed = align_up(bytes, GRAIN) + alignment;
    struct object *object;
    struct range gap;
    if (take_gap(needed, &gap)) {
        object = place(&gap, bytes, alignment, gap);
        add_gap(gap);
    } else if (range_bytes(fixed.tail) >= needed || (may_grow && extend_tail(needed))) {
        object = place(&fixed.tail, bytes, alignment, fixed.stale);
    } else {
        return NULL;
    }
    header.bits &= ~(uint64_t)HEADER_SIZE;
    *fixed_prefix(object) = (struct fixed_prefix){bytes & (UINT64_MAX >> 1), 0, header};
    return object;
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
        arena_give(block);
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
        if (header_has(*header, HEADER_MARKED)) {
            header->bits &= ~(uint64_t)HEADER_MARKED;
            free_range((struct range){free_from, fields.start - GRAIN});
            free_from = align_up(fields.end, GRAIN);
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

size_t fixed_sweep(bool poison)
{
    memset(&fixed, 0, sizeof fixed);
    size_t live = 0;
    struct block *const end = arena.blocks + arena_block_count();
    for (struct block *first = arena.blocks; first < end;) {
        struct block *stop = first;
        while (stop < end && stop->kind == BLOCK_FIXED)
            stop++;
        if (stop != first)
            live += sweep_run((struct range){block_start(first), block_start(stop)}, poison);
        first = stop + 1;
    }
    return live;
}
