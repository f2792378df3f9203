/* What the parts of the marker share. marker.c drives the workers, and marker_asides.c has what
 * only the thread with the lock can do. The other files are the loops that each worker runs. */
#ifndef TRACE_MARKER_WORKER_H
#define TRACE_MARKER_WORKER_H

#include "trace/sharing.h"
#include "trace/tracer.h"

/* A piece of work is the address of a slot, or of something else with one of these added. */
enum work_kind {
    WORK_SLOT,
    WORK_PIECE,  /* of a large object, which is scanned from there on */
    WORK_RESCAN, /* an object, if it is marked */
    WORK_WORDS,  /* a small untyped object */
    WORK_KINDS
};

/* Slots, or the values of ambiguous words, are foreign if they point at what is not the marker's.
 */
enum aside { ASIDE_TRACED, ASIDE_FOREIGN_SLOTS, ASIDE_FOREIGN_WORDS, ASIDE_WEAK, ASIDES };

/* One step pushes no more than this. */
enum { WORKER_STACK_WORDS = 4096, WORKER_STEP_WORDS = 1024 };

/* Objects that point at each other mostly lie near each other. */
enum { NEAR_BYTES = 1024 };

struct worker {
    size_t number;
    uintptr_t *top;
    size_t marked_bytes;
    bool follows_chains;
    size_t aside_counts[ASIDES];
    uintptr_t asides[ASIDES][CHUNK_WORDS];
    uintptr_t stack[WORKER_STACK_WORDS];
};

struct marker {
    struct sharing sharing;
    struct shelf asides[ASIDES];
    struct worker *workers[MAX_WORKERS];
    struct tracer *tracer;
    struct tracer *partner;  /* NULL in a cycle */
    struct tracer *listener; /* at the end of one */
    size_t served_count;     /* of what was set aside */
    uint64_t concurrent_bytes;
    bool is_paused;     /* the program is, for as long as the helpers are in this job */
    bool has_lost_work; /* for want of room */
};

extern struct marker marker;

/* Does some tens of pieces of work from the stack, which is not empty. */
void worker_step(struct worker *worker);

void worker_push(struct worker *worker, uintptr_t work);
void worker_reach(struct worker *worker, uintptr_t word);
void worker_set_aside(struct worker *worker, enum aside aside, uintptr_t word);

/* False, having done nothing, unless the top slot leads into a block of header-free cells. */
bool worker_try_chain(struct worker *worker);

/* In marker_untyped.c. The first takes a batch of WORK_WORDS, one of which is on top. */
void worker_scan_cells(struct worker *worker);
void worker_scan_words(struct worker *worker, struct range words);

/* Only in a pause, and on the thread that holds the lock. */
void worker_scan_traced(struct worker *worker, const struct object *object);

/* Moves the oldest `count` pieces from the stack to the shelf. */
void worker_shelve(struct worker *worker, size_t count);
void worker_flush_aside(struct worker *worker, enum aside aside);

bool asides_include(enum aside aside);

/* True if some can be served now. */
bool asides_wait(void);

/* Serves up to a chunk of them. False if there were none. */
bool asides_serve_some(void);

/* That of the thread which holds the lock. */
static inline struct worker *worker_own(void)
{
    return marker.workers[0];
}

/* The program may be writing to any slot, so each is read with one load. */
ALWAYS_INLINE uintptr_t read_slot(uintptr_t slot)
{
    return __atomic_load_n((const uintptr_t *)slot, __ATOMIC_RELAXED);
}

ALWAYS_INLINE uintptr_t *push_fields(uintptr_t *top, uintptr_t object, uint32_t map)
{
    while (map != 0) {
        const uintptr_t slot = object + bit_pop_highest(&map) * WORD_BYTES;
        *top = slot;
        top += read_slot(slot) != 0;
    }
    return top;
}

ALWAYS_INLINE void worker_make_room(struct worker *worker)
{
    if (UNLIKELY(worker->top + WORKER_STEP_WORDS > worker->stack + WORKER_STACK_WORDS))
        worker_shelve(worker, 4 * (size_t)CHUNK_WORDS);
}

#endif
