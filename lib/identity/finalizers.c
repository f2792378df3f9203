#include "identity/finalizers.h"

#include "trace/claim.h"
#include "trace/work.h"

struct object_map finalizers;

static struct {
    struct map_part ready; /* only its entries are used */
    /* Entries before these point at nothing young, so minor collections pass them over. */
    size_t ready_young_from;
    size_t old_young_from;
} finalizing;

/* A finalizer's data is a root, so data that is the object itself is stored as this address. */
static const uint64_t the_object_itself;

bool finalizers_set(struct object *object, uintptr_t function, uintptr_t data)
{
    const size_t most = finalizing.ready.count + finalizers.old.count + finalizers.young.count + 1;
    if (function != 0 && !buffer_reserve(&finalizing.ready.entries, most * sizeof(struct entry)))
        return false;
    struct entry *entry = function != 0 ? object_map_find_or_add(&finalizers, object)
                                        : object_map_find(&finalizers, object);
    if (entry == NULL)
        return function == 0;
    entry->value = function;
    entry->data.word = function == 0                ? 0
                       : data == address_of(object) ? (uintptr_t)&the_object_itself
                                                    : data;
    if (!is_young(address_of(object)) && is_young(entry->data.word))
        finalizing.old_young_from =
            smaller(finalizing.old_young_from, (size_t)(entry - map_entry(&finalizers.old, 0)));
    return true;
}

bool finalizers_take_ready(struct entry *finalizer)
{
    if (finalizing.ready.count == 0)
        return false;
    *finalizer = *map_entry(&finalizing.ready, --finalizing.ready.count);
    finalizing.ready_young_from = smaller(finalizing.ready_young_from, finalizing.ready.count);
    if (finalizer->data.word == (uintptr_t)&the_object_itself)
        finalizer->data = finalizer->object;
    return true;
}

void finalizers_add_roots(struct tracer *tracer)
{
    if (tracer->mode != TRACE_YOUNG)
        finalizing.ready_young_from = finalizing.old_young_from = 0;
    map_each_slot(&finalizers.young, 0, false, tracer_add, tracer);
    map_each_slot(&finalizers.old, finalizing.old_young_from, false, tracer_add, tracer);
    map_each_slot(&finalizing.ready, finalizing.ready_young_from, true, tracer_add, tracer);
}

static void queue_dead(const struct tracer *tracer, const struct map_part *part)
{
    for (size_t i = 0; i < part->count; i++) {
        struct entry *entry = map_entry(part, i);
        if (entry->value != 0 && address_if_reached(tracer, slot_object(&entry->object)) == NULL) {
            *map_entry(&finalizing.ready, finalizing.ready.count++) = *entry;
            entry->value = 0;
        }
    }
}

static bool may_move(struct slot slot)
{
    return is_young(slot.word) && !header_has(*own_header(slot_object(&slot)), HEADER_STICKY);
}

static size_t first_with_young(const struct map_part *part, size_t from)
{
    while (from < part->count && !may_move(map_entry(part, from)->object) &&
           !may_move(map_entry(part, from)->data))
        from++;
    return from;
}

/* All the dead are queued before any is revived, so those in a ring are finalized too. */
void finalizers_revive_dead(struct tracer *tracer)
{
    const size_t first_new = finalizing.ready.count;
    queue_dead(tracer, &finalizers.young);
    if (tracer->mode != TRACE_YOUNG) {
        queue_dead(tracer, &finalizers.old);
        finalizing.old_young_from = 0;
    }
    /* An indirection is revived as itself, and not as what it stands for. */
    for (size_t i = first_new; i < finalizing.ready.count; i++) {
        const struct claim claimed = claim(tracer, &map_entry(&finalizing.ready, i)->object,
                                           tracer->mode, KEEP_INDIRECTIONS);
        if (claimed.object != NULL)
            tracer_add_object(tracer, claimed.object, claimed.header, EVERYWHERE);
    }
}

void finalizers_end_collection(void)
{
    finalizing.ready_young_from = first_with_young(&finalizing.ready, finalizing.ready_young_from);
    finalizing.old_young_from = first_with_young(&finalizers.old, finalizing.old_young_from);
}

void finalizers_each_queued_slot(slot_fn visit, void *data)
{
    map_each_slot(&finalizing.ready, 0, true, visit, data);
}
