/*
 * What Brink keeps about each attached thread: where it allocates, its store buffer, and where its
 * roots are. "Mutator" is the usual word for the program, as opposed to the collector.
 *
 * A thread that was interrupted may be in the middle of an allocation or a barrier, so a collection
 * never changes its allocation or store pointer. Changes need the world's lock, but for a thread's
 * own store buffer.
 */
#ifndef ROOTS_MUTATOR_H
#define ROOTS_MUTATOR_H

#include "heap/nursery.h"
#include "heap/types.h"
#include "heap/untyped.h"
#include "roots/safe_stack.h"
#include "roots/stacks.h"

enum { MAX_PENDING_EVENTS = 24 };

/* One assignment leaves a few slots half written at most. More are the program's own mistake. */
enum { MAX_TORN_SLOTS = 64 };

struct torn_slot {
    struct slot *slot;
    uintptr_t word;
};

/* The most that a thread costs of the heap's limit. */
#define MUTATOR_BYTES (88 * KIB)

struct mutator {
    struct world_thread world; /* first, so that each converts to the other */
    struct brink_impl_thread *fast;
    struct range mapping;
    struct range signal_stack;
    struct range stores;
    uintptr_t stores_drained; /* a collection has taken the entries below this */

    /* Its run is in `segment`, or in the block of `pretenured`, or it has none. */
    struct segment *segment;
    bool has_old_run;
    /* Added to fast->next, it gives the end of the run. It is not 0 while each allocation has to be
     * seen, and `next` rests in the dormant page. */
    uintptr_t bias;
    uintptr_t counted_to; /* for runtime/stress.h */
    uint64_t counted_round;
    struct destination pretenured;
    struct destination fixed;
    struct untyped_cursor untyped[UNTYPED_CLASSES];
    bool fixed_needs_lock; /* each such allocation has to be seen by the library */
    bool untyped_needs_lock;

    /* Small fixed and untyped objects that the totals do not have yet, and the ambiguous part. */
    size_t uncounted_bytes;
    size_t uncounted_ambiguous_bytes;

    struct brink_stack stack;
    uintptr_t tls_anchor;
    void *fake_stack;
    struct safe_stack safe_stack;
    const struct fault *trap; /* the one that the thread is handling */
    bool is_parked_critical;
    bool is_blocking; /* inside brink_call_blocking */

    /* What collect/interrupted.c has set aside for the length of a pause. */
    struct object *newest; /* kept from one pause to the next, while the thread keeps its run */
    uint64_t newest_layout;
    size_t torn_count;
    struct torn_slot torn[MAX_TORN_SLOTS];

    struct brink_event events[MAX_PENDING_EVENTS];
    size_t event_count;

    struct brink_impl_thread fast_at_fork; /* `fast`, for a thread that a fork left behind */
};

/* NULL unless the calling thread is attached. */
static inline struct mutator *mutator_self(void)
{
    return (struct mutator *)world_local.self;
}

#define FOR_EACH_THREAD(mutator)                                                       \
    for (struct mutator *mutator = (struct mutator *)world.threads; (mutator) != NULL; \
         (mutator) = (struct mutator *)(mutator)->world.next)

/* Both are for the calling thread. */
bool mutator_attach(const struct brink_stack *stack, int stop_signal);
void mutator_detach(void);

/* After a change of arena.records_all_stores. The thread is the caller, or is stopped. */
void mutator_set_barrier(struct mutator *mutator);

/* In the child of a fork. The other threads' newest objects stay pinned, as they may be unfinished.
 */
void mutators_after_fork(void);

static inline uintptr_t mutator_run_end(const struct mutator *mutator)
{
    return __atomic_load_n(&mutator->fast->next, __ATOMIC_RELAXED) + mutator->bias;
}

/* With `counted`, the thread comes back to the library for every allocation. */
void mutator_use_run(struct mutator *mutator, struct segment *segment, uintptr_t from,
                     bool counted);

/* Makes the rest of the thread's block of pretenured objects its run. */
void mutator_use_old_run(struct mutator *mutator);

/* Brings the thread back to the library after `bytes`. It keeps the rest of its run. */
void mutator_shorten_run(struct mutator *mutator, size_t bytes);
void mutator_retire_run(struct mutator *mutator);

/* Fills one of the calling thread's cursors with up to `most` cells from its block, and counts
 * them. No collection may come meanwhile. False if the block is used up. */
bool mutator_fill_untyped(struct mutator *self, size_t class, size_t most);

/* Takes away the blocks in which the thread allocates pretenured, small fixed and untyped objects,
 * unless one is its run. */
void mutator_close_old_blocks(struct mutator *mutator);

/* What has been allocated in old runs as of the last sync, and not yet taken into the totals. */
extern size_t mutators_old_run_bytes;

/* Brings the end of each run, and of each block of pretenured objects, up to date. */
void mutators_sync(void);

/* Empties the calling thread's store buffer into the remembered set. It needs no lock. */
void mutator_flush_stores(struct mutator *self);

/* With the world stopped: takes every thread's stores, and the runs of those that can spare them.
 */
void mutators_prepare_collection(void);

/* The rest need the world stopped, and a thread that has not been left behind by a fork. */

/* Visits the stacks that the thread is using. */
void mutator_each_stack(struct mutator *mutator, stack_fn visit, void *data);

/* Visits the context of each signal that the thread is inside, if it was interrupted: Brink's own,
 * and those of the program's handlers. Each has the registers of code that stopped at an arbitrary
 * instruction. */
typedef void (*context_fn)(const void *context, void *data);
void mutator_each_context(struct mutator *mutator, context_fn visit, void *data);

/* The ambiguous roots in the thread's registers and stacks. */
void mutator_scan_locals(struct mutator *mutator, struct ambiguous_scan *scan);

/* The stacks and registers of all threads and coroutines. */
void mutators_scan_locals(struct ambiguous_scan *scan);

/* Every ambiguous root. */
void mutators_scan(struct ambiguous_scan *scan);

#endif
