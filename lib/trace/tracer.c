#include "trace/tracer.h"

#include "heap/commit.h"
#include "heap/remembered.h"

/* Few of the cell classes are ever used, so their pages are not counted. */
struct tracer *tracer_new(void)
{
    return commit_map(sizeof(struct tracer), offsetof(struct tracer, destinations.cells));
}

void tracer_begin(struct tracer *tracer, enum trace_mode mode, struct tracer_hooks hooks)
{
    tracer->mode = mode;
    tracer->hooks = hooks;
    tracer->reverses_pointers = tracer->reports_claims = false;
    tracer->may_meet_indirections = mode == TRACE_ALL && types.has_indirections;
    tracer->unpromoted_bytes = 0;
    tracer->top = tracer->stack;
    /* In a major collection the bitmap holds marks, and so cannot say where the holes are. */
    destinations_begin(&tracer->destinations, mode == TRACE_YOUNG && !arena.is_marking);
}

/* The remembered set is being read, or is lent out, until the traversal ends, so these slots wait
 * in a short list. When that is full the survivor becomes sticky instead: it then stays alive and
 * in place until the next major collection, and no slot that points at it needs remembering. */
void tracer_remember_later(struct tracer *tracer, uintptr_t slot, struct object *survivor)
{
    if (survivor == NULL || header_has(*own_header(survivor), HEADER_STICKY) || !arena_holds(slot))
        return;
    if (tracer->to_remember_count < MAX_SLOTS_TO_REMEMBER)
        tracer->to_remember[tracer->to_remember_count++] = slot;
    else
        own_header(survivor)->bits |= HEADER_STICKY | HEADER_MARKED;
}

void tracer_end(struct tracer *tracer)
{
    while (tracer->to_remember_count != 0)
        remembered_add(tracer->to_remember[--tracer->to_remember_count]);
}

void tracer_defer(struct tracer *tracer, struct range slots)
{
    while (slots.start < slots.end) {
        const struct range part = {
            slots.start, smaller(slots.end, align_down(slots.start, BLOCK_BYTES) + BLOCK_BYTES)};
        const bool is_lazy =
            tracer->mode == TRACE_OLD && tracer->hooks.may_stay_gray(block_of(part.start));
        gray_add(&tracer->gray, is_lazy ? GRAY_LAZY : GRAY_URGENT, part);
        slots.start = part.end;
    }
}
