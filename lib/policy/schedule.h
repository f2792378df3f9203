/*
 * When to collect, and how much memory to hold. This applies the rules of sizing.h to the real
 * heap.
 *
 * A round is the time from one collection to the next. The schedule gives each round a budget of
 * nursery bytes, and a collection comes when that is spent. It is a major one if the old generation
 * has outgrown the plan that the last major collection made. All of this needs the world's lock.
 */
#ifndef POLICY_SCHEDULE_H
#define POLICY_SCHEDULE_H

#include "policy/sizing.h"
#include "roots/mutator.h"

/* How a major collection chooses between evacuating a block and marking it in place. */
struct major_style {
    bool compacts;         /* mark everything in place, and then slide it */
    bool copies_all;       /* evacuate dense blocks too */
    bool copies_inherited; /* even those that are shared with the parent process */
    bool is_shared;        /* with helpers, if it can be */
    size_t copy_allowance; /* about how many bytes may be copied */
};

/* What a collection did. */
struct outcome {
    size_t copied_bytes;
    size_t cell_bytes; /* the part of those that went without headers, in a minor collection */
    size_t unpromoted_bytes; /* young, and left in place for want of room */
    size_t root_bytes;       /* ambiguous and precise */
    size_t live_bytes;       /* of old objects, after a major collection */
    bool was_shared;         /* with helpers */
    size_t helped_bytes;     /* that they marked, in a major collection */
    size_t later_bytes;      /* of old objects that came during a cycle, and are not among those */
    size_t work_bytes;       /* what marking those costs: see WORK_BYTES_PER_OBJECT */
};

struct schedule {
    struct plan plan;
    bool is_major_wanted;   /* whatever the plan says */
    size_t nursery_bytes;   /* this round's budget */
    size_t budget;          /* what is left of it */
    bool allocates_old;     /* this round's runs are old blocks */
    size_t old_round_bytes; /* the length of the last such round, while they follow one another */
    size_t pause_nursery_bytes; /* the most that the option allows */
    size_t stop_nursery_bytes;  /* the least that repays stopping other threads */
    size_t found_live;          /* by the last major collection */
    size_t old_live;            /* that, and what has come since */
    size_t
        recent_major_at; /* it falls slowly, so that pages do not come and go with the live data */
    size_t occupied_after_major;
    size_t credit;       /* what has been allocated old since then, and does not count */
    size_t last_credit;  /* what that came to before the last major collection */
    size_t buffer_bytes; /* allocated in this round */
    /* The last round that allocated in the nursery. */
    size_t measured_bytes;
    size_t last_promoted;
    size_t last_promoted_cells;
    bool has_measured_survival; /* it has just ended, and ran its course */

    size_t root_bytes;
    size_t unpromoted_bytes;
    uint64_t allocated_at_major;
    uint64_t overdue_factor;
    uint64_t rounds;
    uint64_t majors;
    uint64_t major_ended_ns;
    double marking_ns_per_byte; /* for one thread */
    struct nursery_trial trial;
    struct sharing_trial sharing;
    struct pin_peak pin_peak;
    unsigned lone_majors; /* still to come, since helpers found little to do in the last */
};

extern struct schedule schedule;

/* At the start, and when the options have changed. */
void schedule_reset(void);

/* The old generation, with the nursery pages that survivors hold. */
size_t schedule_occupied(void);

/* The most that the old generation and the nursery can come to. */
size_t schedule_limit(void);

size_t schedule_live_bytes(void);
bool schedule_major_is_due(size_t request);

/* A fixed object needs no room to be copied into, so only part of it counts towards the next major
 * collection, unless there is no other kind. */
size_t schedule_weigh_fixed(size_t bytes);
void schedule_note_fixed(size_t bytes);

/* The program has freed a large object, so it will not wait for a collection. */
void schedule_note_freed(size_t bytes);

/* Takes in what a thread has allocated with no lock. It is the caller, or is stopped. */
void schedule_count_small_fixed(struct mutator *mutator);

void schedule_count_old_runs(void);

/* The smallest hole in the nursery that is worth a trap, or a call. */
size_t schedule_least_hole(bool costs_trap);

/* True if a fixed object of this size would leave no room to promote what is in the nursery. Those
 * objects would then stay there, each holding a page. */
bool schedule_crowds_nursery(size_t request);

/* Pretenured objects are expected to live, and count for half while the heap bears that out. */
void schedule_note_pretenured(size_t bytes);

/* True after much allocation with no major collection, so that old garbage is freed even in a
 * program that promotes nothing.
 */
bool schedule_major_is_overdue(void);

bool schedule_shares_minor(void);
struct major_style schedule_major_style(void);

/* Where pauses may be long: whether the next major collection should be a marking cycle. That goes
 * by how long whole ones have taken. */
bool schedule_prefers_cycle(void);
void schedule_time_marking(struct outcome outcome, uint64_t ns);

/* The old generation will go on growing while a cycle marks it, and will again in the next. */
void schedule_begin_cycle(void);
void schedule_end_marking(void);

void schedule_after_minor(struct outcome outcome, uint64_t ns);
void schedule_time_stop(uint64_t round_ns, uint64_t pause_ns);
void schedule_after_major(struct outcome outcome, size_t occupied_before, size_t request,
                          bool shrinks_at_once);

/* Sets the next budget, and gives back memory that the plan has no use for, or all that is idle. */
void schedule_next_round(bool releases_all);

/* Makes the next collection a major one. */
void schedule_bring_major_forward(void);

/* In place of a collection that the program has put off. */
void schedule_renew_budget(void);

#endif
