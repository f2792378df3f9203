/*
 * The one traversal behind every collection. It keeps a bounded stack of slots and goes depth
 * first, so a parent and its first child end up side by side.
 *
 * Each object reached is either copied or kept in place. It is kept if it is pinned, if its block's
 * fate says so, or if there is no room for a copy. So a collection needs no memory that it might
 * fail to get, and always ends with a whole heap.
 */
#ifndef COLLECT_TRACER_H
#define COLLECT_TRACER_H

#include "heap/arena.h"
#include "heap/nursery.h"
#include "heap/slots.h"

enum trace_mode {
    TRACE_MINOR, /* young objects */
    TRACE_MAJOR, /* young and old */
    TRACE_CYCLE  /* old objects, a step at a time */
};

enum { TRACER_STACK_SLOTS = 8192 };

/* Beyond so many old slots that point at survivors, the survivors settle. */
enum { MAX_CARRIED_SLOTS = 1024 };

struct tracer {
    enum trace_mode mode;
    bool reverses_pointers; /* when the stack is full */
    bool is_observed;       /* ephemerons or tables wait on each object reached */
    bool is_profiled;
    bool holds_weak; /* weak objects are traced like any other */
    bool has_young_gray;
    size_t stranded_bytes; /* of young objects that found no room */
    size_t marked_bytes;   /* of cells in the fast path, ever */
    struct slot **stack;
    struct slot **top;
    uintptr_t *carried;
    size_t carried_count;
};

extern struct tracer tracer;

#define TRACER_MEMORY_BYTES ((TRACER_STACK_SLOTS + MAX_CARRIED_SLOTS) * sizeof(uintptr_t))

ALWAYS_INLINE bool tracer_cares_for(uintptr_t word, enum trace_mode mode)
{
    return is_young(word) || (mode != TRACE_MINOR && arena_spans(word & ADDRESS_MASK));
}

void tracer_start(void *memory);

/* Starts, or for a cycle takes up again, a traversal. */
void tracer_begin(enum trace_mode mode);

/* Puts the carried slots into the remembered set. */
void tracer_end(void);

/* These three may trace much or little. They are for callers outside the traversal. tracer_add is a
 * slot_fn. */
bool tracer_add(struct slot *slot, void *unused);
void tracer_add_object(struct object *object, struct header header, struct range window);
void tracer_add_gray(struct block *block);

/* Objects with headers that lie back to back. */
void tracer_add_cells(struct range cells);

/* Every young object that is kept. */
void tracer_add_survivors(void);

/* Empties the stack. */
void tracer_drain(void);

/* In a cycle: traces up to `slots` slots off the stack. True if that has emptied it. */
bool tracer_drain_some(size_t slots);

/* Traces the one slot, and leaves what that uncovers on the stack. */
void tracer_trace_one(struct slot *slot);

/* Until nothing is left but lazy blocks. */
void tracer_finish(void);

/* For callers inside the traversal. The slot is in `holder`. */
void tracer_scan(struct object *object, struct header header);
void tracer_push(struct slot *slot, const struct object *holder);
void tracer_defer(struct range slots);

#endif
