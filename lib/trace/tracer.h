/*
 * A tracer finds every object that can be reached from the slots that it is given. Every kind of
 * collection uses one. This file has its state, and work.h has the calls that drive it.
 *
 * It takes a slot off its stack and claims the object that the slot points at (claim.h). If that is
 * the first claim, it pushes the object's own slots (scan.h). It goes depth first, so a parent and
 * its first child end up side by side (drain.h).
 *
 * A claim evacuates the object, or marks it where it is. It marks if the object is pinned, if its
 * block's fate says so, or if there is no room for a copy. The stack has a fixed size, and
 * overflows into the blocks' descriptors (gray.h). So a traversal needs no memory that it might
 * fail to get, and always finishes with every pointer valid.
 *
 * A tracer leaves decisions about weak objects, profiles and page protection to the hooks that it
 * is given.
 */
#ifndef TRACE_TRACER_H
#define TRACE_TRACER_H

#include "heap/nursery.h"
#include "heap/slots.h"
#include "trace/destinations.h"
#include "trace/gray.h"

/* Which objects a traversal claims. It takes all others to be alive, and leaves them alone. */
enum trace_mode {
    TRACE_YOUNG, /* a minor collection */
    TRACE_ALL,   /* a major collection */
    TRACE_OLD,   /* an incremental cycle, which traces a step at a time */
    TRACE_MARKER /* none itself: it passes old ones to marker.h */
};

enum { TRACER_STACK_SLOTS = 8192, MAX_SLOTS_TO_REMEMBER = 1024 };

struct tracer;

struct tracer_hooks {
    /* It has reached a weak object, which is at its final address. It may say so more than once. If
     * this is NULL, the key and the value are traced like any other slots. */
    void (*found_weak)(struct tracer *tracer, struct weak *weak);

    /* While `reports_claims` is set: it has claimed an object, which may have moved. */
    void (*claimed)(struct tracer *tracer, const struct object *was, struct object *now);

    /* Unless this is NULL: it has claimed `count` objects of `bytes` each. */
    void (*count)(struct header header, size_t bytes, size_t count, bool was_young,
                  bool was_copied);

    /* Only for TRACE_OLD. The first says whether a block's gray slots can wait for a later pause.
     * The second empties the stack while tracing as little as it can. */
    bool (*may_stay_gray)(struct block *block);
    void (*spill_stack)(struct tracer *tracer);
};

struct tracer {
    enum trace_mode mode;
    bool reverses_pointers; /* when the stack is full */
    bool reports_claims;
    bool is_shared;             /* see parallel_minor.h and parallel_major.h */
    bool may_meet_indirections; /* in a major collection */
    bool has_young_gray;        /* some young object has HEADER_GRAY */
    size_t unpromoted_bytes; /* of young objects that stay because there was no room for a copy */
    size_t marked_bytes;     /* by the loops of same_type.c, ever */
    size_t to_remember_count;
    struct slot **top;
    struct gray_lists gray;
    struct block *untyped_first; /* the queue of ambiguous_words.h */
    struct block *untyped_last;
    struct tracer_hooks hooks;
    struct slot *stack[TRACER_STACK_SLOTS];
    uintptr_t to_remember[MAX_SLOTS_TO_REMEMBER];
    struct destinations destinations;
};

/* NULL without memory. A tracer is never freed. */
struct tracer *tracer_new(void);

/* Starts a traversal, or takes an incremental one up again. The stack must be empty. */
void tracer_begin(struct tracer *tracer, enum trace_mode mode, struct tracer_hooks hooks);

/* The slot at `slot` points at a young object that is staying young. If the slot is old, the next
 * minor collection needs it in the remembered set, where tracer_end puts it. */
void tracer_remember_later(struct tracer *tracer, uintptr_t slot, struct object *survivor);
void tracer_end(struct tracer *tracer);

/* Makes these old slots gray without using the stack. */
void tracer_defer(struct tracer *tracer, struct range slots);

ALWAYS_INLINE bool tracer_cares_for(uintptr_t word, enum trace_mode mode)
{
    return is_young(word) || (mode != TRACE_YOUNG && arena_spans(word & ADDRESS_MASK));
}

/* Reverses a part of the stack. */
ALWAYS_INLINE void tracer_turn_round(struct slot **first, struct slot **end)
{
    for (; first + 1 < end; first++) {
        struct slot *slot = *--end;
        *end = *first;
        *first = slot;
    }
}

ALWAYS_INLINE bool tracer_has_room(const struct tracer *tracer, struct slot *const *top,
                                   size_t slots)
{
    return top + slots <= tracer->stack + TRACER_STACK_SLOTS;
}

#endif
