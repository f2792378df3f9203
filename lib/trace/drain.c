#include "trace/drain.h"

#include "trace/claim.h"
#include "trace/same_type.h"
#include "trace/scan.h"

/* What a whole run of one type counts as, in a drain that is counted. */
enum { SLOTS_PER_RUN = 16 };

/* About as many cache misses as a processor has in flight. */
enum { QUEUE_SLOTS = 16 };

/* Pushes the last field first, so that the first is traced first. */
ALWAYS_INLINE struct slot **push_map(struct slot **top, struct claim claimed, enum trace_mode mode,
                                     const struct brink_impl_tagging *tagging)
{
    for (uint32_t map = header_map(claimed.header); map != 0;) {
        struct slot *slot = (struct slot *)claimed.object + bit_pop_highest(&map);
        if (tracer_cares_for(slot->word, mode) &&
            (tagging == NULL || tagging_is_pointer(tagging, slot->word))) {
            __builtin_prefetch(own_header(slot_object(slot)) + (mode != TRACE_YOUNG), 1);
            *top++ = slot;
        }
    }
    return top;
}

/* The order of marking in place has no effect on layout, so such slots wait their turn in a short
 * queue while their objects are fetched. That overlaps the cache misses of separate lists. */
struct queue {
    struct slot *slots[QUEUE_SLOTS];
    size_t head;
    size_t tail;
};

/* Deals with the commonest case in the queue: an object that has a header with a plain map. False
 * for any other. */
ALWAYS_INLINE bool trace_if_plain(struct tracer *tracer, struct slot *slot, struct slot ***top)
{
    struct object *object = slot_object(slot);
    struct block *block = arena_spans(address_of(object)) ? block_of(address_of(object)) : NULL;
    if (block == NULL || block->fate != FATE_MARK || block->kind != BLOCK_HEADED ||
        !tracer_has_room(tracer, *top, HEADER_MAP_WORDS) ||
        header_has(*own_header(object), HEADER_COMPLEX | HEADER_TAGGED))
        return false;
    const struct target target = target_in_block(object, block, BLOCK_HEADED, FATE_MARK);
    *top = push_map(*top, claim_target(tracer, slot, slot->word, &target, KEEP_INDIRECTIONS, NULL),
                    TRACE_ALL, NULL);
    return true;
}

/* Moves slots from the stack into the queue. True if it comes to one that is to be traced at once.
 */
ALWAYS_INLINE bool queue_fill(const struct tracer *tracer, struct queue *queue, struct slot ***top)
{
    while (*top != tracer->stack) {
        const uintptr_t address = (*top)[-1]->word & ADDRESS_MASK;
        if (!arena_spans(address) || block_of(address)->fate != FATE_MARK)
            return true;
        __builtin_prefetch((const void *)(address - HEADER_BYTES));
        __builtin_prefetch((const void *)(address + 3 * WORD_BYTES));
        __builtin_prefetch(&arena.starts[arena_bit(address) / 64], 1);
        queue->slots[queue->tail++ % QUEUE_SLOTS] = *--*top;
        if (queue->tail - queue->head == QUEUE_SLOTS)
            break;
    }
    return false;
}

/* Leaves the slot to trace next on top of the stack. False when no slot is left. */
ALWAYS_INLINE bool queue_rotate(struct tracer *tracer, struct queue *queue, struct slot ***top)
{
    while (!queue_fill(tracer, queue, top)) {
        if (queue->head == queue->tail)
            return false;
        struct slot *slot = queue->slots[queue->head++ % QUEUE_SLOTS];
        if (!trace_if_plain(tracer, slot, top)) {
            *(*top)++ = slot;
            break;
        }
    }
    return true;
}

ALWAYS_INLINE bool drain(struct tracer *tracer, enum trace_mode mode, bool is_counted, size_t slots)
{
    struct slot **const bottom = tracer->stack;
    struct slot **top = tracer->top;
    const bool reports_claims = tracer->reports_claims;
    struct queue queue;
    queue.head = queue.tail = 0;
    while ((mode == TRACE_ALL ? queue_rotate(tracer, &queue, &top) : top != bottom) &&
           (!is_counted || slots-- != 0)) {
        const bool has_room = tracer_has_room(tracer, top, HEADER_MAP_WORDS);
        if (LIKELY(has_room && !reports_claims) && same_type_try(tracer, &top, mode)) {
            slots = is_counted ? excess(slots, SLOTS_PER_RUN) : slots;
            continue;
        }
        const struct claim claimed = claim(tracer, *--top, mode, SHORT_CIRCUIT_INDIRECTIONS);
        if (claimed.object == NULL)
            continue;
        if (LIKELY(has_room && !header_has(claimed.header, HEADER_COMPLEX | HEADER_TAGGED))) {
            top = push_map(top, claimed, mode, NULL);
        } else if (has_room && !header_has(claimed.header, HEADER_COMPLEX)) {
            top = push_map(top, claimed, mode, &header_type(claimed.header)->tagging);
        } else {
            tracer->top = top;
            tracer_scan(tracer, claimed.object, claimed.header);
            top = tracer->top;
        }
    }
    tracer->top = top;
    return top == bottom;
}

static NOINLINE void drain_minor(struct tracer *tracer)
{
    drain(tracer, TRACE_YOUNG, false, 0);
}

static NOINLINE void drain_major(struct tracer *tracer)
{
    drain(tracer, TRACE_ALL, false, 0);
}

bool tracer_drain_some(struct tracer *tracer, size_t slots)
{
    return drain(tracer, TRACE_OLD, true, slots);
}

void tracer_drain(struct tracer *tracer)
{
    if (tracer->mode == TRACE_YOUNG)
        drain_minor(tracer);
    else if (tracer->mode == TRACE_ALL)
        drain_major(tracer);
    else
        tracer_drain_some(tracer, SIZE_MAX);
}
