/*
 * There are two loops. The general one can trace anything. The quick one is for when no hook wants
 * to hear of claims. It deals inline with what mixed data is mostly made of: small objects whose
 * headers say where their pointers are, being promoted or marked in place. For any other it takes
 * one general step.
 */
#include "trace/drain.h"

#include "trace/marking.h"
#include "trace/parallel_minor.h"
#include "trace/push.h"
#include "trace/same_type.h"

/* What a whole chain of one type counts as, in a drain that is counted. */
enum { SLOTS_PER_CHAIN = 16 };

/* A loop of same_type.c costs more to enter than one object does to trace. So the quick loop tries
 * one only when so many objects in a row have had the same header. */
enum { REPEATS_FOR_CHAIN = 3 };

/* A chain that marks less than its cost is slower than a batch would have been. */
enum { CHAIN_COST_BYTES = 96, MOST_CHAIN_CREDIT = 1024 };

/* Traces the top slot, and perhaps a chain from it. Returns the new top. */
ALWAYS_INLINE struct slot **step(struct tracer *tracer, struct slot **top, enum trace_mode mode,
                                 bool tries_chain, size_t *count)
{
    if (tries_chain && !tracer->reports_claims && tracer_has_room(tracer, top, HEADER_MAP_WORDS) &&
        same_type_try(tracer, &top, mode)) {
        *count += SLOTS_PER_CHAIN;
        return top;
    }
    ++*count;
    const struct claim claimed = claim(tracer, *--top, mode, SHORT_CIRCUIT_INDIRECTIONS);
    return claimed.object != NULL ? push_any(tracer, top, claimed, mode) : top;
}

static NOINLINE struct slot **step_in_minor(struct tracer *tracer, struct slot **top,
                                            bool tries_chain)
{
    return step(tracer, top, TRACE_YOUNG, tries_chain, &(size_t){0});
}

static NOINLINE struct slot **step_in_major(struct tracer *tracer, struct slot **top,
                                            bool tries_chain)
{
    return step(tracer, top, TRACE_ALL, tries_chain, &(size_t){0});
}

/* What the quick loop keeps in registers. */
struct quick {
    struct tracer *tracer;
    enum trace_mode mode;
    struct slot **top; /* without the slot that is being traced */
    uint64_t last_header;
    size_t repeats;
};

/* Counts a header-free object. True if a chain is likely. */
ALWAYS_INLINE bool is_repeated(struct quick *quick, struct header header)
{
    quick->repeats = header.bits == quick->last_header ? quick->repeats + 1 : 0;
    quick->last_header = header.bits;
    return quick->repeats >= REPEATS_FOR_CHAIN;
}

/* These two return false, having done nothing, unless the slot's object is of the simple kind. */

ALWAYS_INLINE bool promote_quickly(struct quick *quick, struct slot *slot, uintptr_t word)
{
    struct destinations *destinations = &quick->tracer->destinations;
    struct object *object = object_at(word & ADDRESS_MASK);
    const struct target target = target_young(object, *own_header(object));
    const size_t bytes = header_cell_bytes(target.header) - HEADER_BYTES;
    struct batch batch = {.words = bytes / WORD_BYTES};
    if (target_is_evacuated(&target)) {
        claim_target(quick->tracer, slot, word, &target, KEEP_INDIRECTIONS, &batch);
        return true;
    }
    if (UNLIKELY(header_has(target.header, HEADER_MARKED | HEADER_STICKY | HEADER_COMPLEX)))
        return false;
    if (header_has(target.header, HEADER_NEEDED)) {
        const uintptr_t cell = cell_align(destinations->small.next, target.header);
        if (UNLIKELY(bytes >= LARGER_CELL_BYTES - HEADER_BYTES || destinations->refuses_arrays ||
                     cell + HEADER_BYTES + bytes > destinations->small.limit))
            return false;
        batch.next = address_of(stretch_put_header(&destinations->small, cell, target.header));
        quick->last_header = 0;
    } else {
        struct stretch *cells = destinations_for_cells(destinations, target.header);
        batch.next = cells->next;
        if (is_repeated(quick, target.header) || UNLIKELY(batch.next + bytes > cells->limit))
            return false;
        cells->next += bytes;
    }
    quick->top = push_simple(
        quick->top, claim_target(quick->tracer, slot, word, &target, KEEP_INDIRECTIONS, &batch),
        quick->mode);
    return true;
}

ALWAYS_INLINE void step_slowly(struct quick *quick, struct slot *slot)
{
    *quick->top = slot;
    quick->top = (quick->mode == TRACE_YOUNG ? step_in_minor : step_in_major)(
        quick->tracer, quick->top + 1, quick->repeats >= REPEATS_FOR_CHAIN);
}

static NOINLINE void drain_minor(struct tracer *tracer)
{
    struct quick quick = {.tracer = tracer, .mode = TRACE_YOUNG, .top = tracer->top};
    while (quick.top != tracer->stack) {
        struct slot *slot = *--quick.top;
        const uintptr_t word = slot->word;
        if (UNLIKELY(!is_young_and_movable(word)) && !is_young(word))
            continue;
        if (UNLIKELY(!is_young_and_movable(word) ||
                     !tracer_has_room(tracer, quick.top, HEADER_MAP_WORDS) ||
                     !promote_quickly(&quick, slot, word)))
            step_slowly(&quick, slot);
    }
    tracer->top = quick.top;
}

/* Follows one chain after another, for as long as they are long enough to repay their loops. */
static void follow_chains(struct tracer *tracer)
{
    for (size_t credit = MOST_CHAIN_CREDIT; credit != 0 && tracer->top != tracer->stack;) {
        const size_t marked_before = tracer->marked_bytes;
        if (!tracer_has_room(tracer, tracer->top, HEADER_MAP_WORDS) ||
            !same_type_try(tracer, &tracer->top, TRACE_ALL))
            return;
        credit = excess(smaller(credit + tracer->marked_bytes - marked_before, MOST_CHAIN_CREDIT),
                        CHAIN_COST_BYTES);
    }
}

ALWAYS_INLINE bool is_being_marked(uintptr_t address)
{
    return arena_spans(address) && block_is_being_marked(block_of(address));
}

static NOINLINE void drain_major(struct tracer *tracer)
{
    while (tracer->top != tracer->stack) {
        if (marking_drain(tracer)) {
            follow_chains(tracer);
            continue;
        }
        if (tracer->top == tracer->stack)
            break;
        do
            tracer->top = step_in_major(tracer, tracer->top, true);
        while (tracer->top != tracer->stack &&
               !is_being_marked(tracer->top[-1]->word & ADDRESS_MASK));
    }
}

static void drain_beside_marker(struct tracer *tracer)
{
    while (tracer->top != tracer->stack) {
        if (marker_takes(tracer->top[-1]->word))
            marker_add_word((*--tracer->top)->word);
        else
            tracer->top = step_in_major(tracer, tracer->top, true);
    }
    marker_share();
}

bool tracer_drain_some(struct tracer *tracer, size_t slots)
{
    struct slot **top = tracer->top;
    for (size_t count = 0; top != tracer->stack && count < slots;)
        top = step(tracer, top, TRACE_OLD, true, &count);
    tracer->top = top;
    return top == tracer->stack;
}

void tracer_drain(struct tracer *tracer)
{
    if (tracer->is_shared) {
        (tracer->mode == TRACE_YOUNG ? parallel_minor_offer : drain_beside_marker)(tracer);
    } else if (tracer->mode == TRACE_MARKER) {
        while (tracer->top != tracer->stack)
            marker_add_word((*--tracer->top)->word);
    } else if (tracer->mode == TRACE_OLD) {
        tracer_drain_some(tracer, SIZE_MAX);
    } else if (tracer->reports_claims || tracer->hooks.count != NULL) {
        while (tracer->top != tracer->stack)
            tracer->top = (tracer->mode == TRACE_YOUNG ? step_in_minor
                                                       : step_in_major)(tracer, tracer->top, true);
    } else if (tracer->mode == TRACE_YOUNG) {
        drain_minor(tracer);
    } else {
        drain_major(tracer);
    }
}
