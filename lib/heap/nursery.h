/*
 * The young generation's memory. It is a zone of addresses whose size is a power of two and to
 * which it is aligned, so one mask tells whether an address is young. The zone is cut into
 * segments, each with its tables before it and a guard page after it. The segments of buffers
 * (buffers.h) lie in its upper half, so another mask tells whether a young object can move.
 *
 * A thread allocates in a run: a stretch of one segment, which as a rule ends at the guard. A
 * segment gives out at most one run between two collections.
 *
 * A survivor is an object that the last collection left in place, mostly because it was pinned.
 * Where survivors break a segment up, the run is given one hole after another, and grows over them.
 * Its probes then fault on the runway's guard (runway.h).
 */
#ifndef HEAP_NURSERY_H
#define HEAP_NURSERY_H

#include "heap/bits.h"
#include "heap/object.h"

enum { MAX_SEGMENT_SHIFT = 21, MIN_SEGMENT_SHIFT = 18, SEGMENT_PAGE_WORDS = 8 };

/* A hole of this size repays a trap. */
#define GOOD_HOLE_BYTES (32 * KIB)

/* Smaller holes are not counted as free memory, though an object may fit in one. */
#define USEFUL_HOLE_BYTES ((size_t)256)

struct segment {
    uintptr_t start;
    uintptr_t limit;      /* of the room that the run has been given */
    struct range run;     /* the objects allocated since the last collection */
    uintptr_t indexed;    /* the run has its bits in `starts` up to here */
    struct range hole;    /* the largest stretch without a survivor */
    uintptr_t tail_start; /* where the stretch before the guard begins */
    bool is_spent;        /* it has given out its run */
    bool is_owned;        /* a thread is allocating in the run */
    bool needs_sweep;     /* it has survivors that the next collection may move */
    bool holds_buffers;   /* see heap/buffers.h; it gives out no runs */
    bool has_gray;
    bool is_huge;
    bool is_fresh;        /* the run's room has pages that were not resident */
    size_t good_bytes;    /* in holes that repay a trap */
    size_t useful_bytes;  /* in the holes below that size, and down to USEFUL_HOLE_BYTES */
    size_t skipped_bytes; /* the survivors and padding that the run has grown over */
    size_t survivor_count;
    size_t survivor_bytes;
    size_t pinned_pages;
    uint64_t last_use;  /* by nursery.given_bytes */
    uint64_t closed_at; /* by nursery.sweeps, while it is in quarantine (quarantine.h); else 0 */
    size_t closed_stretches;
    uint64_t *starts;
    uint64_t *survivors; /* a bit at each one's header */
    uint64_t resident[SEGMENT_PAGE_WORDS];
    uint64_t pinned[SEGMENT_PAGE_WORDS];
    uint64_t closed[SEGMENT_PAGE_WORDS];
    uint64_t survivor_words[((size_t)1 << MAX_SEGMENT_SHIFT) / WORD_BYTES / 64 / 64];
};

struct nursery {
    uintptr_t base;
    uintptr_t mask; /* leaves out a pointer's tag too */
    uintptr_t moving_mask;
    size_t zone_bytes;
    unsigned segment_shift;
    size_t segment_count; /* not counting those of buffers */
    size_t buffer_segment_count;
    size_t next_segment; /* none before it has a good run to give */
    size_t resident_bytes;
    uint64_t given_bytes;
    uint64_t sweeps;
    /* As of the last collection. */
    size_t survivor_count;
    size_t survivor_bytes;
    size_t pinned_bytes;   /* of the pages that hold survivors */
    size_t buffer_bytes;   /* the part of those that holds buffers */
    size_t stranded_bytes; /* in holes that are useful but do not repay a trap */
};

extern struct nursery nursery;

/* Reserves up to `bytes`, a power of two. trap/reservation.h explains `unmapped`. */
bool nursery_start(size_t bytes, bool unmapped);
void nursery_abandon(void);

struct room_wanted {
    size_t need;
    size_t want;
    size_t least_hole; /* smaller ones are used only when the nursery cannot grow */
};

/* A segment whose run is empty and has room for `need` bytes, and about `want` if it can. */
struct segment *nursery_take(struct room_wanted room);

/* Takes a run that is used up, and whose end is up to date, on to the next hole. False if there is
 * none. */
bool nursery_extend(struct segment *segment, struct room_wanted room);

/* NULL if there is no room for another. Those of buffers are numbered from first_buffer_segment. */
struct segment *nursery_add_segment(void);
struct segment *nursery_add_buffer_segment(void);

/* Counts the pages of `range`, in such a segment, as in use until the next collection. */
bool nursery_use_pages(struct segment *segment, struct range range);

/* What the runs have had allocated in them. */
size_t nursery_allocated_bytes(void);

/* True if no young object can move or die in a minor collection. */
bool nursery_is_settled(void);

/* Gives at least `bytes` of idle pages back to the system, if there are so many. */
void nursery_release(size_t bytes);

/* Gives back one segment's idle pages, but for those that `kept` is in. Returns their bytes. */
size_t nursery_release_segment(struct segment *segment, struct range kept);

/* Gives back up to about `most` bytes of pages that have long been idle. */
void nursery_release_stale(size_t most);

static inline bool is_young(uintptr_t word)
{
    return (word & nursery.mask) == nursery.base;
}

static inline bool is_young_and_movable(uintptr_t word)
{
    return (word & nursery.moving_mask) == nursery.base;
}

static inline size_t segment_bytes(void)
{
    return (size_t)1 << nursery.segment_shift;
}

static inline uintptr_t segment_guard(const struct segment *segment)
{
    return segment->start + segment_bytes();
}

/* A segment is the upper half of a stride, and its descriptor ends where it starts. */
static inline struct segment *segment_at(size_t index)
{
    return (struct segment *)(nursery.base + ((2 * index + 1) << nursery.segment_shift)) - 1;
}

static inline size_t segment_index(uintptr_t address)
{
    return (address - nursery.base) >> (nursery.segment_shift + 1);
}

static inline struct segment *segment_of(const struct object *object)
{
    return segment_at(segment_index(address_of(object)));
}

static inline size_t segment_bit(const struct segment *segment, uintptr_t address)
{
    return (address - segment->start) / WORD_BYTES;
}

static inline bool segment_has_survivor(const struct segment *segment, uintptr_t cell)
{
    return segment->survivor_count != 0 && bit_test(segment->survivors, segment_bit(segment, cell));
}

static inline size_t first_buffer_segment(void)
{
    return segment_index(nursery.base + nursery.zone_bytes / 2);
}

/* NULL if there is none. */
static inline struct segment *segment_numbered(size_t index)
{
    const bool exists = index < nursery.segment_count ||
                        index - first_buffer_segment() < nursery.buffer_segment_count;
    return exists ? segment_at(index) : NULL;
}

static inline struct segment *segment_after(const struct segment *segment)
{
    const size_t index = segment == NULL ? 0 : segment_index(segment->start) + 1;
    const bool is_at_buffers = index == nursery.segment_count && nursery.buffer_segment_count != 0;
    return segment_numbered(is_at_buffers ? first_buffer_segment() : index);
}

#define FOR_EACH_SEGMENT(segment)                                          \
    for (struct segment *segment = segment_after(NULL); (segment) != NULL; \
         (segment) = segment_after(segment))

#endif
