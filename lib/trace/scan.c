#include "trace/scan.h"

#include "trace/claim.h"
#include "trace/reversal.h"

struct scan {
    struct tracer *tracer;
    const struct object *object;
};

static NOINLINE void overflow(struct tracer *tracer, struct slot *slot, const struct object *holder)
{
    if (tracer->reverses_pointers && !is_young(slot->word)) {
        reversal_mark(tracer, slot);
    } else if (is_young((uintptr_t)slot)) {
        own_header(holder)->bits |= HEADER_GRAY;
        segment_of(holder)->has_gray = tracer->has_young_gray = true;
    } else {
        tracer_defer(tracer, (struct range){(uintptr_t)slot, (uintptr_t)(slot + 1)});
    }
}

ALWAYS_INLINE bool push(struct slot *slot, void *data)
{
    const struct scan *scan = data;
    struct tracer *tracer = scan->tracer;
    if (!tracer_cares_for(slot->word, tracer->mode))
        return true;
    if (LIKELY(tracer_has_room(tracer, tracer->top, 1)))
        *tracer->top++ = slot;
    else
        overflow(tracer, slot, scan->object);
    return true;
}

void tracer_scan_strongly(struct tracer *tracer, struct weak *weak)
{
    struct scan scan = {tracer, (struct object *)weak};
    push(&weak->key, &scan);
    push(&weak->value, &scan);
}

/* Slots are visited first to last, and the stack gives them back last to first. They are turned
 * round, so that an object's children are laid out in the order of its fields. */
static void push_all(struct tracer *tracer, struct object *object, struct header header)
{
    struct slot **first = tracer->top;
    object_each_slot(object, header, EVERYWHERE, push, &(struct scan){tracer, object});
    tracer_turn_round(first, tracer->top);
}

/* A large object would flood the stack, so it is made gray, and traced a block at a time. A trace
 * function cannot stop half-way. So only the header of a large object that has one is made gray,
 * and tracer_add_gray takes that to mean all of it. */
NOINLINE void tracer_scan(struct tracer *tracer, struct object *object, struct header header)
{
    if (header_is_weak(header))
        (tracer->hooks.found_weak != NULL ? tracer->hooks.found_weak
                                          : tracer_scan_strongly)(tracer, (struct weak *)object);
    else if (object_bytes(object, header) <= MAX_CELL_BYTES || !header_has(header, HEADER_COMPLEX))
        push_all(tracer, object, header);
    else if (header_has_trace_function(header))
        tracer_defer(tracer, (struct range){(uintptr_t)own_header(object), address_of(object)});
    else
        tracer_defer(tracer, object_range(object, header));
}

void tracer_trace_one(struct tracer *tracer, struct slot *slot)
{
    const struct claim claimed = claim(tracer, slot, tracer->mode, SHORT_CIRCUIT_INDIRECTIONS);
    if (claimed.object != NULL)
        tracer_scan(tracer, claimed.object, claimed.header);
}
