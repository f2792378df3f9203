#include "collect/tracer.h"

#include "collect/alike.h"
#include "collect/claim.h"
#include "collect/gray.h"
#include "collect/reversal.h"
#include "collect/shield.h"
#include "collect/tables.h"
#include "collect/weak.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "observe/profile.h"

/* What a run of cells that are alike counts as, in a drain that is counted. */
enum { SLOTS_PER_RUN = 16 };

/* Slots from outside the traversal lead all over the heap. They are gathered in small batches, so
 * that their cache misses overlap. */
enum { BATCH_SLOTS = 16, QUEUE_SLOTS = 16 };

struct tracer tracer NOT_A_ROOT;

void tracer_start(void *memory)
{
    tracer.top = tracer.stack = memory;
    tracer.carried = (uintptr_t *)(tracer.stack + TRACER_STACK_SLOTS);
}

void tracer_begin(enum trace_mode mode)
{
    tracer = (struct tracer){.mode = mode,
                             .is_observed = mode == TRACE_CYCLE && tables_have_old_entries(),
                             .is_profiled = profile_is_recording(),
                             .marked_bytes = tracer.marked_bytes,
                             .stack = tracer.stack,
                             .top = tracer.stack,
                             .carried = tracer.carried};
    destinations.is_out_of_room = false;
}

void tracer_end(void)
{
    while (tracer.carried_count != 0)
        remembered_add(tracer.carried[--tracer.carried_count]);
}

ALWAYS_INLINE bool is_of_interest(uintptr_t word, enum trace_mode mode)
{
    return is_young(word) || (mode != TRACE_MINOR && arena_spans(word & ADDRESS_MASK));
}

static bool stack_is_full(void)
{
    return tracer.top == tracer.stack + TRACER_STACK_SLOTS;
}

void tracer_defer(struct range slots)
{
    while (slots.start < slots.end) {
        const struct range part = {
            slots.start, smaller(slots.end, align_down(slots.start, BLOCK_BYTES) + BLOCK_BYTES)};
        const bool is_lazy = tracer.mode == TRACE_CYCLE && shield_adopt(block_of(part.start));
        gray_add(is_lazy ? GRAY_LAZY : GRAY_URGENT, part);
        slots.start = part.end;
    }
}

static NOINLINE void overflow(struct slot *slot, const struct object *holder)
{
    if (tracer.reverses_pointers && !is_young(slot->word)) {
        reversal_mark(slot);
    } else if (is_young((uintptr_t)slot)) {
        own_header(holder)->bits |= HEADER_GRAY;
        segment_of(holder)->has_gray = tracer.has_young_gray = true;
    } else {
        tracer_defer((struct range){(uintptr_t)slot, (uintptr_t)(slot + 1)});
    }
}

ALWAYS_INLINE bool push(struct slot *slot, void *holder)
{
    if (!is_of_interest(slot->word, tracer.mode))
        return true;
    if (UNLIKELY(stack_is_full()))
        overflow(slot, holder);
    else
        *tracer.top++ = slot;
    return true;
}

void tracer_push(struct slot *slot, const struct object *holder)
{
    push(slot, (void *)holder);
}

/* A large object is scanned a block at a time. A trace function cannot stop half-way, so a large
 * traced object is noted by its header, and scanned from outside the traversal. */
NOINLINE void tracer_scan(struct object *object, struct header header)
{
    if (header_is_weak(header))
        weak_discover((struct weak *)object);
    else if (object_bytes(object, header) <= MAX_CELL_BYTES || !header_has(header, HEADER_COMPLEX))
        object_each_slot(object, header, EVERYWHERE, push, object);
    else if (header_is_traced(header))
        tracer_defer((struct range){(uintptr_t)own_header(object), address_of(object)});
    else
        tracer_defer(object_range(object, header));
}

/* Pushes the last field first, so that the first is traced first. */
ALWAYS_INLINE struct slot **push_map(struct slot **top, struct claim claimed, enum trace_mode mode,
                                     const struct brink_impl_tagging *tagging)
{
    for (uint32_t map = header_map(claimed.header); map != 0;) {
        struct slot *slot = (struct slot *)claimed.object + bit_pop_highest(&map);
        if (is_of_interest(slot->word, mode) &&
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

static void drain_all(void)
{
    if (tracer.mode == TRACE_MINOR)
        drain_minor();
    else if (tracer.mode == TRACE_MAJOR)
        drain_major();
    else
        tracer_drain_some(SIZE_MAX);
}

void tracer_trace_one(struct slot *slot)
{
    const struct claim claimed = claim(slot, tracer.mode, false);
    if (claimed.object != NULL)
        tracer_scan(claimed.object, claimed.header);
}

/* Slots from outside must never overflow: they may be roots, or in a block that is listed as lazy.
 * A cycle has a deadline, so it makes room without going deep. */
ALWAYS_INLINE void make_room_to_add(void)
{
    if (tracer.mode != TRACE_CYCLE && tracer.top >= tracer.stack + BATCH_SLOTS)
        drain_all();
    else if (UNLIKELY(tracer.top > tracer.stack + TRACER_STACK_SLOTS / 2))
        shield_spill_stack();
}

static NOINLINE void add_wanted(struct slot *slot)
{
    make_room_to_add();
    /* A young structure is mostly built children first, so it lies below its root. */
    const char *target = (const char *)slot_object(slot);
    const ptrdiff_t line = is_young(slot->word) ? -64 : 64;
    for (ptrdiff_t i = 0; i < 4 && tracer.mode != TRACE_CYCLE; i++)
        __builtin_prefetch(target + i * line, 1);
    *tracer.top++ = slot;
}

ALWAYS_INLINE bool add(struct slot *slot, void *unused)
{
    (void)unused;
    if (is_of_interest(slot->word, tracer.mode))
        add_wanted(slot);
    return true;
}

bool tracer_add(struct slot *slot, void *unused)
{
    return add(slot, unused);
}

void tracer_add_object(struct object *object, struct header header, struct range window)
{
    if (UNLIKELY(header_is_weak(header))) {
        make_room_to_add();
        weak_discover((struct weak *)object);
    } else {
        object_each_slot(object, header, window, add, NULL);
    }
}

static void add_gray_object(struct object *object, struct header header, void *data)
{
    const struct range *window = data;
    if (header_cell_bytes(header) != 0)
        tracer_add_object(object, header, *window);
    else if (header_has(header, HEADER_KEPT))
        tracer_add_object(
            object, header,
            header_is_traced(header) && window->start < address_of(object) ? EVERYWHERE : *window);
}

void tracer_add_gray(struct block *block)
{
    struct range window = gray_take(block);
    destinations_sync(tracer.mode == TRACE_CYCLE ? SET_CYCLE : SET_ORDINARY);
    old_each_in(window, add_gray_object, &window);
}

ALWAYS_INLINE void add_whole(struct object *object, struct header header)
{
    if (UNLIKELY(header_has(header, HEADER_COMPLEX)))
        tracer_add_object(object, header, EVERYWHERE);
    else
        object_each_slot(object, header, EVERYWHERE, add, NULL);
}

void tracer_add_cells(struct range cells)
{
    for (uintptr_t cell = cells.start; cell < cells.end;) {
        const struct header header = *(const struct header *)cell;
        add_whole(object_at(cell + HEADER_BYTES), header);
        cell += header_cell_bytes(header);
    }
}

/* `data` points at the flag that a survivor must have. */
ALWAYS_INLINE void add_survivor(struct object *object, void *data)
{
    const struct header header = *own_header(object);
    if (header_is_forwarding(header) || !header_has(header, *(const uint64_t *)data))
        return;
    if (UNLIKELY(header_has(header, HEADER_GRAY)))
        own_header(object)->bits &= ~(uint64_t)HEADER_GRAY;
    add_whole(object, header);
}

static void add_survivors_with(uint64_t flag, const struct segment *segment)
{
    /* An unfinished object is hidden from the loop, which then needs no test for it. */
    struct header *unfinished =
        segment->unfinished != NULL ? own_header(segment->unfinished) : NULL;
    const uint64_t layout = HEADER_MAP | HEADER_COMPLEX;
    const uint64_t hidden = unfinished != NULL ? unfinished->bits & layout : 0;
    if (unfinished != NULL)
        unfinished->bits &= ~layout;
    young_each_survivor(segment, add_survivor, &flag);
    if (unfinished != NULL)
        unfinished->bits |= hidden;
}

void tracer_add_survivors(void)
{
    FOR_EACH_SEGMENT (segment)
        add_survivors_with(HEADER_KEPT, segment);
}

static void add_young_gray(void)
{
    tracer.has_young_gray = false;
    FOR_EACH_SEGMENT (segment) {
        if (segment->has_gray) {
            segment->has_gray = false;
            add_survivors_with(HEADER_GRAY, segment);
        }
    }
}

void tracer_finish(void)
{
    for (;;) {
        drain_all();
        struct block *block = gray_pop(GRAY_URGENT);
        if (block != NULL)
            tracer_add_gray(block);
        else if (tracer.has_young_gray)
            add_young_gray();
        else
            return;
    }
}
