#include "trace/work.h"

#include "heap/old.h"
#include "heap/young.h"
#include "trace/ambiguous_words.h"
#include "trace/drain.h"
#include "trace/marker.h"
#include "trace/scan.h"

/* Roots lead all over the heap. They are gathered in small batches, so that their cache misses
 * overlap. */
enum { BATCH_SLOTS = 16 };

/* An incremental cycle has a deadline, so it makes room without going deep. */
ALWAYS_INLINE void make_room(struct tracer *tracer)
{
    if (tracer->mode != TRACE_OLD && tracer->top >= tracer->stack + BATCH_SLOTS) {
        tracer_turn_round(tracer->stack, tracer->top); /* to trace them in the order they came */
        tracer_drain(tracer);
    } else if (UNLIKELY(!tracer_has_room(tracer, tracer->top, TRACER_STACK_SLOTS / 2))) {
        tracer->hooks.spill_stack(tracer);
    }
}

static NOINLINE void add_wanted(struct tracer *tracer, struct slot *slot)
{
    make_room(tracer);
    /* A young structure is mostly built children first, so it lies below its root. */
    const char *target = (const char *)slot_object(slot);
    const ptrdiff_t line = is_young(slot->word) ? -64 : 64;
    for (ptrdiff_t i = 0; i < 4 && tracer->mode != TRACE_OLD; i++)
        __builtin_prefetch(target + i * line, 1);
    *tracer->top++ = slot;
}

ALWAYS_INLINE bool add(struct slot *slot, void *data)
{
    struct tracer *tracer = data;
    if (tracer_cares_for(slot->word, tracer->mode))
        add_wanted(tracer, slot);
    return true;
}

bool tracer_add(struct slot *slot, void *tracer)
{
    return add(slot, tracer);
}

void tracer_add_object(struct tracer *tracer, struct object *object, struct header header,
                       struct range window)
{
    if (UNLIKELY(header_is_weak(header))) {
        make_room(tracer);
        tracer_scan(tracer, object, header);
    } else {
        object_each_slot(object, header, window, add, tracer);
    }
}

struct gray_window {
    struct tracer *tracer;
    struct range slots;
};

/* The stretch may take in fixed objects that have not been reached. A gray header stands for all of
 * an object that has a trace function. */
static void add_gray_object(struct object *object, struct header header, void *data)
{
    const struct gray_window *window = data;
    const bool is_fixed = header_cell_bytes(header) == 0;
    if (is_fixed && !header_has(header, HEADER_MARKED))
        return;
    const bool is_whole =
        is_fixed && header_has_trace_function(header) && window->slots.start < address_of(object);
    const struct range fields = object_range(object, header);
    if (header_is_ambiguous(header))
        ambiguous_trace_words(
            window->tracer,
            (struct range){larger(fields.start, window->slots.start),
                           larger(fields.start, smaller(fields.end, window->slots.end))});
    else
        tracer_add_object(window->tracer, object, header, is_whole ? EVERYWHERE : window->slots);
}

void tracer_add_gray(struct tracer *tracer, struct block *block)
{
    struct gray_window window = {tracer, gray_take(block)};
    destinations_sync(&tracer->destinations);
    old_each_in(window.slots, add_gray_object, &window);
}

ALWAYS_INLINE void add_whole(struct tracer *tracer, struct object *object, struct header header)
{
    if (UNLIKELY(header_has(header, HEADER_COMPLEX)))
        tracer_add_object(tracer, object, header, EVERYWHERE);
    else
        object_each_slot(object, header, EVERYWHERE, add, tracer);
}

void tracer_add_range(struct range cells, void *tracer)
{
    for (uintptr_t cell = cells.start; cell < cells.end;) {
        const struct header header = *(const struct header *)cell;
        add_whole(tracer, object_at(cell + HEADER_BYTES), header);
        cell += header_cell_bytes(header);
    }
}

struct survivor_choice {
    struct tracer *tracer;
    uint64_t flag; /* that a survivor must have */
};

ALWAYS_INLINE void add_survivor(struct object *object, void *data)
{
    const struct survivor_choice *choice = data;
    const struct header header = *own_header(object);
    if (header_is_forwarding(header) || !header_has(header, choice->flag))
        return;
    if (UNLIKELY(header_has(header, HEADER_GRAY)))
        own_header(object)->bits &= ~HEADER_GRAY;
    add_whole(choice->tracer, object, header);
}

static void add_survivors_with(struct tracer *tracer, uint64_t flag, const struct segment *segment)
{
    young_each_survivor(segment, add_survivor, &(struct survivor_choice){tracer, flag});
}

void tracer_add_survivors(struct tracer *tracer)
{
    FOR_EACH_SEGMENT (segment)
        add_survivors_with(tracer, HEADER_MARKED, segment);
}

static void add_young_gray(struct tracer *tracer)
{
    tracer->has_young_gray = false;
    FOR_EACH_SEGMENT (segment) {
        if (segment->has_gray) {
            segment->has_gray = false;
            add_survivors_with(tracer, HEADER_GRAY, segment);
        }
    }
}

void tracer_finish(struct tracer *tracer)
{
    for (;;) {
        tracer_drain(tracer);
        if (tracer->mode == TRACE_MARKER)
            marker_work(UINT64_MAX, SIZE_MAX);
        struct block *block = gray_pop(&tracer->gray, GRAY_URGENT);
        if (block != NULL)
            tracer_add_gray(tracer, block);
        else if (tracer->has_young_gray)
            add_young_gray(tracer);
        else if (!ambiguous_drain(tracer))
            return;
    }
}
