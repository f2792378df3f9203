/*
 * The rules for how large the heap and the nursery should be, and for when to compact. They are
 * pure functions of numbers, so they can be tested without a heap. docs/architecture.md gives them
 * in words.
 */
#ifndef POLICY_SIZING_H
#define POLICY_SIZING_H

#include "config/options.h"

#define MIN_HEAP_BYTES (8 * MIB)
#define MIN_UNTYPED_HEAP_BYTES (2 * MIB) /* with no nursery */
#define MIN_NURSERY_BYTES (32 * KIB)

/* A program that allocates little stays small. */
#define FIRST_NURSERY_BYTES (512 * KIB)

/* One huge page. A smaller nursery loses more to each collection's fixed cost than the cache gains.
 */
#define CACHE_NURSERY_BYTES (2 * MIB)

/* The residencies at which major=auto starts and stops compacting. They lie either side of the
 * point at which compacting overtakes copying, which docs/performance.md gives beside Sansom's r*.
 */
#define COMPACT_ABOVE 0.25
#define COPY_BELOW 0.18

#define BYTES_PER_HELPER (8 * MIB)

/* Marking takes time by the object, and not by the byte. Its cost is reckoned in the bytes of
 * ordinary small objects that would take as long. */
enum { WORK_BYTES_PER_OBJECT = 32 };

/* With less than this share of the limit free, nearly all time would go to collecting. */
enum { EXHAUSTED_DIVISOR = 128 };

/* What holds from one major collection to the next. */
struct plan {
    size_t heap_bytes; /* Appel's M */
    size_t major_at;   /* the old generation's size that calls for the next */
    size_t most_added; /* or once so much has been put there, holes included */
    bool compacts;
    bool is_growing;      /* nearly everything survived */
    bool is_dear_to_mark; /* enough, for its size, to repay a table of marks */
    bool is_exhausted;    /* too little is free to go on */
};

struct major_result {
    size_t live;     /* with the roots, which cost as much to scan */
    size_t cheap;    /* the part of that which adds nothing to the cost of marking */
    size_t occupied; /* with the space that is lost between objects */
    size_t reusable; /* the part of that which lies in holes that will be filled */
    size_t
        stranded; /* and the part between pins and large objects, of which about half can be used */
    size_t request; /* the allocation that is waiting */
    size_t later;   /* what came during a cycle, and is left out of the above */
    size_t added;   /* to the old generation since the collection before */
    size_t freed;
    size_t limit; /* on the old generation and the nursery together */
    double gamma;
    enum major_mode mode;
    bool shrinks_at_once;
    bool is_all_untyped;
};

struct plan sizing_plan(struct plan previous, struct major_result result);

/* The plan for the time that a marking cycle takes. */
struct plan sizing_plan_cycle(struct plan plan, size_t occupied, size_t live);

/* What `bytes` of fixed objects count as, towards `major_at`. */
size_t sizing_weigh_fixed(struct plan plan, size_t occupied_after_major, size_t bytes);

/* How many helpers there is work for, given what the last major collection found alive, and what
 * the old generation holds now. */
size_t sizing_helpers(size_t live, size_t held);

/* What has been measured of sharing minor collections with helpers. A list cannot be shared, and
 * one thread copies a tree of small cells faster than two can. */
struct sharing_trial {
    double ns_per_byte[2]; /* alone, and shared */
    unsigned collections;
};

struct sharing_trial sizing_judge_sharing(struct sharing_trial trial, bool was_shared,
                                          size_t copied, uint64_t ns);
bool sizing_shares_minor(struct sharing_trial trial, size_t last_copied);

struct marking_race {
    size_t live;
    size_t added; /* to the old generation, in the time below */
    uint64_t elapsed_ns;
    double ns_per_byte; /* for one thread to mark */
    size_t helpers;
};

/* Whether helpers can mark much faster than the program promotes. A cycle has to mark all that is
 * promoted meanwhile too, so if not, it is cheaper to stop the program. So it is if there is little
 * to mark. */
bool sizing_cycle_pays(struct marking_race race);

/* How many whole major collections are to go without helpers, after one that found `live` bytes. */
unsigned sizing_lone_majors(unsigned before, bool was_shared, size_t helped, size_t live);

/* How far memory outside the heap may grow before a major collection, when `live` is in use in all.
 */
size_t sizing_external(size_t live, double gamma);

/* What has been measured of the nursery's worth. One that fits in the cache is faster to allocate
 * in and to collect. A larger one pays only if much less of it survives. */
struct nursery_trial {
    double small_survival; /* the share that survived, in recent rounds that fitted the cache */
    size_t wait_bytes;     /* to be allocated before a large nursery is tried again */
    unsigned failures;     /* in a row */
    unsigned credit;       /* large rounds that have paid, less those that have not */
};

struct minor_result {
    size_t previous_budget;
    size_t survived;
    size_t survived_as_cells;
    size_t root_bytes;
    size_t occupied;
    size_t reusable;
    size_t limit;
    size_t threads;
    struct nursery_trial trial;
};

/* Takes in the round that has just ended. */
struct nursery_trial sizing_judge_nursery(struct minor_result result);

/* How much may be allocated before the next collection. */
size_t sizing_nursery(struct plan plan, struct minor_result result);

/* How much to allocate straight into the old generation, or 0 to use the nursery. `previous` is
 * what this last returned. */
size_t sizing_old_round(struct plan plan, struct minor_result result, size_t previous);

struct stop_result {
    size_t round_bytes;
    uint64_t round_ns;
    uint64_t pause_ns; /* up to the end of its minor collection */
    size_t copied;
    size_t threads;
    bool is_crowded; /* so threads that wait for a processor hold runs of their own too */
    size_t limit;
};

/* The least nursery that repays stopping several threads. `previous` is what this last returned. */
size_t sizing_nursery_for_stops(size_t previous, struct stop_result result);

/* The most that pins have come to since they last stranded little. */
struct pin_peak {
    size_t count;
    size_t held;        /* the bytes of their pages */
    size_t calm_rounds; /* since either rose */
};

struct pin_result {
    size_t count;
    size_t held;
    size_t stranded; /* in the holes between them that do not repay a trap */
    size_t live;
    size_t limit;
    bool costs_trap; /* to move on to the next hole */
    struct pin_peak peak;
};

/* After each collection. */
struct pin_peak sizing_pin_peak(struct pin_result pins);

/* The smallest hole between pins to allocate in. SIZE_MAX leaves the choice to speed alone. */
size_t sizing_least_hole(struct pin_result pins);

/* The most that keeps a minor collection within its share of `pause`, given how the last one went.
 */
size_t sizing_nursery_for_pause(uint64_t pause, size_t previous, uint64_t minor_ns);

#endif
