/* The tracer's inner loop, specialised for each mode. */
#include "collect/alike.h"

/* What a run of cells that are alike counts as, in a drain that is counted. */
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
            __builtin_prefetch(own_header(slot_object(slot)) + (mode != TRACE_MINOR), 1);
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

/* Marks the plain case, an object with a header and a map, at once. False for any other. */
ALWAYS_INLINE bool mark_headed(const struct slot *slot, struct slot ***top)
{
    struct object *object = slot_object(slot);
    struct block *block = arena_spans(address_of(object)) ? block_of(address_of(object)) : NULL;
    if (block == NULL || block->fate != FATE_MARK || block->kind != BLOCK_HEADED ||
        *top + HEADER_MAP_WORDS > tracer.stack + TRACER_STACK_SLOTS ||
        header_has(*own_header(object), HEADER_COMPLEX | HEADER_TAGGED))
        return false;
    if (!old_is_marked(block, object))
        *top =
            push_map(*top, claim_in_place(block, object, *own_header(object)), TRACE_MAJOR, NULL);
    return true;
}

/* True if the top slot of the stack is to be traced without waiting. */
ALWAYS_INLINE bool queue_fill(struct queue *queue, struct slot ***top)
{
    while (*top != tracer.stack) {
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
ALWAYS_INLINE bool queue_rotate(struct queue *queue, struct slot ***top)
{
    while (!queue_fill(queue, top)) {
        if (queue->head == queue->tail)
            return false;
        struct slot *slot = queue->slots[queue->head++ % QUEUE_SLOTS];
        if (!mark_headed(slot, top)) {
            *(*top)++ = slot;
            break;
        }
    }
    return true;
}

ALWAYS_INLINE bool drain(enum trace_mode mode, bool is_counted, size_t slots)
{
    struct slot **const bottom = tracer.stack;
    struct slot **top = tracer.top;
    const bool is_observed = tracer.is_observed;
    struct queue queue;
    queue.head = queue.tail = 0;
    while ((mode == TRACE_MAJOR ? queue_rotate(&queue, &top) : top != bottom) &&
           (!is_counted || slots-- != 0)) {
        const bool has_room = top + HEADER_MAP_WORDS <= bottom + TRACER_STACK_SLOTS;
        if (LIKELY(has_room && !is_observed) && alike_try(&top, mode)) {
            slots = is_counted ? excess(slots, SLOTS_PER_RUN) : slots;
            continue;
        }
        const struct claim claimed = claim(*--top, mode, false);
        if (claimed.object == NULL)
            continue;
        if (LIKELY(has_room && !header_has(claimed.header, HEADER_COMPLEX | HEADER_TAGGED))) {
            top = push_map(top, claimed, mode, NULL);
        } else if (has_room && !header_has(claimed.header, HEADER_COMPLEX)) {
            top = push_map(top, claimed, mode, &header_type(claimed.header)->tagging);
        } else {
            tracer.top = top;
            tracer_scan(claimed.object, claimed.header);
            top = tracer.top;
        }
    }
    tracer.top = top;
    return top == bottom;
}

static NOINLINE void drain_minor(void)
{
    drain(TRACE_MINOR, false, 0);
}

static NOINLINE void drain_major(void)
{
    drain(TRACE_MAJOR, false, 0);
}

bool tracer_drain_some(size_t slots)
{
    return drain(TRACE_CYCLE, true, slots);
}

void tracer_drain(void)
{
    if (tracer.mode == TRACE_MINOR)
        drain_minor();
    else if (tracer.mode == TRACE_MAJOR)
        drain_major();
    else
        tracer_drain_some(SIZE_MAX);
}
