/* Giving the tracer work from outside the traversal: roots, survivors, and what overflowed. */
#include "collect/tracer.h"

#include "collect/destinations.h"
#include "collect/gray.h"
#include "collect/shield.h"
#include "collect/weak.h"
#include "heap/old.h"
#include "heap/young.h"

/* These slots lead all over the heap. They are gathered in small batches, so that their cache
 * misses overlap. */
enum { BATCH_SLOTS = 16 };

/* Slots from outside must never overflow: they may be roots, or in a block that is listed as lazy.
 * A cycle has a deadline, so it makes room without going deep. */
ALWAYS_INLINE void make_room_to_add(void)
{
    if (tracer.mode != TRACE_CYCLE && tracer.top >= tracer.stack + BATCH_SLOTS)
        tracer_drain();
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
    if (tracer_cares_for(slot->word, tracer.mode))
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
    young_each_survivor(segment, add_survivor, &flag);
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
        tracer_drain();
        struct block *block = gray_pop(GRAY_URGENT);
        if (block != NULL)
            tracer_add_gray(block);
        else if (tracer.has_young_gray)
            add_young_gray();
        else
            return;
    }
}
