/*
 * The slot that is being followed holds, in place of its child, the address of the slot that led to
 * its own object. That address gives both the object, through the mark bits, and the place to go on
 * from, so objects need no field for a position.
 *
 * What cannot be resumed half-way (a trace function), is too long to walk on each return (a fixed
 * object), might move (a young one), or was reached in its middle is deferred to the tracer.
 */
#include "trace/reversal.h"

#include "trace/claim.h"

struct search {
    struct tracer *tracer;
    struct slot *found;
};

static bool stop_at_old(struct slot *slot, void *data)
{
    struct search *search = data;
    if (is_young(slot->word))
        tracer_defer(search->tracer, (struct range){(uintptr_t)slot, (uintptr_t)(slot + 1)});
    if (!arena_holds(slot->word & ADDRESS_MASK))
        return true;
    search->found = slot;
    return false;
}

static struct slot *next_slot(struct tracer *tracer, const struct object *object, uintptr_t from)
{
    struct search search = {tracer, NULL};
    object_each_slot(object, old_header(object), (struct range){from, UINTPTR_MAX}, stop_at_old,
                     &search);
    return search.found;
}

/* The slot's object if it is newly marked and can be walked, and else NULL. */
static struct object *mark(struct tracer *tracer, struct slot *slot)
{
    const struct claim claimed = claim(tracer, slot, TRACE_ALL, KEEP_INDIRECTIONS);
    if (claimed.object == NULL || !header_has_pointers(claimed.header))
        return NULL;
    const struct type *type = header_type(claimed.header);
    if (header_cell_bytes(claimed.header) != 0 && !type->is_weak && !type_has_trace(type) &&
        claimed.object == slot_object(slot))
        return claimed.object;
    struct range fields = object_range(claimed.object, claimed.header);
    if (header_has_trace_function(claimed.header) && header_cell_bytes(claimed.header) == 0)
        fields = (struct range){fields.start - HEADER_BYTES, fields.start};
    tracer_defer(tracer, fields);
    return NULL;
}

void reversal_mark(struct tracer *tracer, struct slot *root)
{
    struct slot *parent = NULL;
    struct object *object = mark(tracer, root);
    uintptr_t from = address_of(object);
    while (object != NULL) {
        struct slot *slot = next_slot(tracer, object, from);
        if (slot != NULL) {
            struct object *child = mark(tracer, slot);
            from = (uintptr_t)(slot + 1);
            if (child == NULL)
                continue;
            slot_update(slot, (struct object *)parent);
            parent = slot;
            object = child;
            from = address_of(child);
        } else if (parent != NULL) {
            slot = parent;
            parent = (struct slot *)slot_object(slot);
            slot_update(slot, object);
            object = old_find((uintptr_t)slot);
            from = (uintptr_t)(slot + 1);
        } else {
            return;
        }
    }
}
