#include "collect/tracer.h"

#include "collect/claim.h"
#include "collect/gray.h"
#include "collect/reversal.h"
#include "collect/shield.h"
#include "collect/tables.h"
#include "collect/weak.h"
#include "heap/remembered.h"
#include "observe/profile.h"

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
    if (!tracer_cares_for(slot->word, tracer.mode))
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

void tracer_trace_one(struct slot *slot)
{
    const struct claim claimed = claim(slot, tracer.mode, false);
    if (claimed.object != NULL)
        tracer_scan(claimed.object, claimed.header);
}
