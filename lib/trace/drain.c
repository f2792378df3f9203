/*
 * There are two loops. The general one can trace anything. The quick one is for when no hook wants
 * to hear of claims. It deals inline with what mixed data is mostly made of: small objects whose
 * headers say where their pointers are, being promoted or marked in place. For any other it takes
 * one general step.
 */
#include "trace/drain.h"

#include "trace/push.h"
#include "trace/same_type.h"
#include "trace/scan.h"

/* What a whole chain of one type counts as, in a drain that is counted. */
enum { SLOTS_PER_CHAIN = 16 };

/* A loop of same_type.c costs more to enter than one object does to trace. So the quick loop tries
 * one only when so many objects in a row have had the same header. */
enum { REPEATS_FOR_CHAIN = 3 };

/* Objects that were promoted together are mostly met again in the order of their addresses. */
enum { NEAR_BYTES = 1024 };

/* About as many cache misses as a processor has in flight. */
enum { QUEUE_SLOTS = 16 };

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
    if (claimed.object == NULL)
        return top;
    if (LIKELY(tracer_has_room(tracer, top, MAX_PUSHED_SLOTS))) {
        if (!header_has(claimed.header, HEADER_COMPLEX))
            return push_simple(top, claimed, mode);
        if (header_is_row(claimed.header))
            return push_row(top, claimed, mode);
    }
    tracer->top = top;
    tracer_scan(tracer, claimed.object, claimed.header);
    return tracer->top;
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
    if (UNLIKELY(header_has(target.header, HEADER_MARKED | HEADER_COMPLEX)))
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

ALWAYS_INLINE bool mark_quickly(struct quick *quick, struct slot *slot, uintptr_t word,
                                struct block *block, enum block_kind kind)
{
    const struct target target =
        target_in_block(object_at(word & ADDRESS_MASK), block, kind, FATE_MARK);
    if (UNLIKELY(!target.has_marks || header_has(target.header, HEADER_COMPLEX)))
        return false;
    if (kind == BLOCK_HEADED)
        quick->last_header = 0;
    else if (is_repeated(quick, target.header))
        return false;
    struct batch batch = {.marked = 0};
    const struct claim claimed =
        claim_target(quick->tracer, slot, word, &target, KEEP_INDIRECTIONS, &batch);
    if (batch.marked != 0) {
        block->live +=
            (uint32_t)(header_cell_bytes(target.header) - (kind == BLOCK_CELLS ? HEADER_BYTES : 0));
        quick->top = push_simple(quick->top, claimed, TRACE_ALL);
    }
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
        if (UNLIKELY(!is_young(word) || !tracer_has_room(tracer, quick.top, HEADER_MAP_WORDS) ||
                     !promote_quickly(&quick, slot, word)))
            step_slowly(&quick, slot);
    }
    tracer->top = quick.top;
}

/* The order of marking in place has no effect on layout. So a slot whose object is far from the
 * last one waits its turn in a short queue while that object is fetched, which overlaps the cache
 * misses. */
struct queue {
    struct slot *slots[QUEUE_SLOTS];
    size_t head;
    size_t tail;
    uintptr_t last[2]; /* among objects with headers, and among those without */
};

/* True if the slot has been put in the queue. */
ALWAYS_INLINE bool queue_if_far(struct queue *queue, struct slot *slot, uintptr_t address,
                                bool is_cell)
{
    const bool is_near = address - queue->last[is_cell] < NEAR_BYTES;
    queue->last[is_cell] = address;
    if (is_near) {
        __builtin_prefetch((const void *)(address + NEAR_BYTES));
        return false;
    }
    __builtin_prefetch((const void *)(address - HEADER_BYTES));
    __builtin_prefetch((const void *)(address + 3 * WORD_BYTES));
    __builtin_prefetch(&arena.starts[arena_bit(address) / 64], 1);
    queue->slots[queue->tail++ % QUEUE_SLOTS] = slot;
    return true;
}

static NOINLINE void drain_major(struct tracer *tracer)
{
    struct quick quick = {.tracer = tracer, .mode = TRACE_ALL, .top = tracer->top};
    struct queue queue;
    queue.head = queue.tail = queue.last[0] = queue.last[1] = 0;
    for (;;) {
        const bool has_waited =
            quick.top == tracer->stack || queue.tail - queue.head == QUEUE_SLOTS;
        if (has_waited && queue.head == queue.tail)
            break;
        struct slot *slot = has_waited ? queue.slots[queue.head++ % QUEUE_SLOTS] : *--quick.top;
        const uintptr_t word = slot->word;
        const uintptr_t address = word & ADDRESS_MASK;
        const bool has_room = tracer_has_room(tracer, quick.top, HEADER_MAP_WORDS);
        bool is_done = false;
        if (LIKELY(has_room && arena_spans(address) && block_of(address)->fate == FATE_MARK)) {
            struct block *block = block_of(address);
            if (block->kind == BLOCK_CELLS)
                is_done = (!has_waited && queue_if_far(&queue, slot, address, true)) ||
                          mark_quickly(&quick, slot, word, block, BLOCK_CELLS);
            else
                is_done = (!has_waited && queue_if_far(&queue, slot, address, false)) ||
                          mark_quickly(&quick, slot, word, block, BLOCK_HEADED);
        } else if (has_room) {
            /* Only the general step evacuates, and it always looks for a chain. */
            quick.repeats = REPEATS_FOR_CHAIN;
        }
        if (!is_done)
            step_slowly(&quick, slot);
    }
    tracer->top = quick.top;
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
    if (tracer->mode == TRACE_OLD) {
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
