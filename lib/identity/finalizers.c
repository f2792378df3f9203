#include "identity/finalizers.h"

#include "heap/old.h"
#include "observe/news.h"
#include "trace/ambiguous_words.h"
#include "trace/claim.h"
#include "trace/work.h"
#include "trap/report.h"

enum { ORDER_SHIFT = 62 };

struct object_map finalizers;

static struct {
    struct map_part ready; /* only its entries are used */
    /* Entries before these point at nothing young, so minor collections pass them over. */
    size_t ready_young_from;
    size_t old_young_from;
    bool has_warned_of_cycle;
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

void finalizers_set_order(struct object *object, enum brink_impl_order order)
{
    object_map_find(&finalizers, object)->value |= (uintptr_t)order << ORDER_SHIFT;
}

static enum brink_impl_order order_of(const struct entry *entry)
{
    return (enum brink_impl_order)(entry->value >> ORDER_SHIFT);
}

static struct brink_impl_finalizer finalizer_of(const struct entry *entry)
{
    const bool is_own_data = entry->data.word == (uintptr_t)&the_object_itself;
    return (struct brink_impl_finalizer){
        (void (*)(void *, void *))(entry->value & (((uintptr_t)1 << ORDER_SHIFT) - 1)),
        (void *)(is_own_data ? entry->object.word : entry->data.word)};
}

struct brink_impl_finalizer finalizers_get(struct object *object)
{
    const struct entry *entry = object_map_find(&finalizers, object);
    return entry != NULL ? finalizer_of(entry) : (struct brink_impl_finalizer){NULL, NULL};
}

bool finalizers_are_ready(void)
{
    return finalizing.ready.count != 0;
}

bool finalizers_take_ready(struct brink_impl_finalizer *finalizer, void **object)
{
    if (finalizing.ready.count == 0)
        return false;
    const struct entry *entry = map_entry(&finalizing.ready, --finalizing.ready.count);
    finalizing.ready_young_from = smaller(finalizing.ready_young_from, finalizing.ready.count);
    *finalizer = finalizer_of(entry);
    *object = slot_object(&entry->object);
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

/* Traces from the words of an untyped object, without reaching the object itself. */
static void trace_contents(struct tracer *tracer, const struct object *object, bool skips_self)
{
    const struct range words = object_range(object, old_header(object));
    for (uintptr_t at = words.start; at < words.end; at += WORD_BYTES)
        if (!skips_self || *(const uintptr_t *)at - words.start > range_bytes(words) ||
            old_referent(*(const uintptr_t *)at) != object)
            ambiguous_trace_words(tracer, (struct range){at, at + WORD_BYTES});
    tracer_finish(tracer);
}

/* Untyped objects are never young, so only the old part can have ordered finalizers. */
static void delay_those_pointed_at(struct tracer *tracer)
{
    for (size_t i = 0; i < finalizers.old.count; i++) {
        const struct entry *entry = map_entry(&finalizers.old, i);
        struct object *object = slot_object(&entry->object);
        if (order_of(entry) == BRINK_IMPL_UNORDERED || address_if_reached(tracer, object) != NULL ||
            !header_is_ambiguous(old_header(object)))
            continue;
        trace_contents(tracer, object, order_of(entry) == BRINK_IMPL_ORDERED_BUT_FOR_SELF);
        if (address_if_reached(tracer, object) == NULL || finalizing.has_warned_of_cycle)
            continue;
        finalizing.has_warned_of_cycle = true;
        report("warning: the object at %p leads back to itself, so its ordered finalizer can never "
               "run; use GC_REGISTER_FINALIZER_NO_ORDER",
               (void *)object);
    }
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

/* All the dead are queued before any is revived, so unordered ones in a ring are finalized too. */
void finalizers_revive_dead(struct tracer *tracer)
{
    const size_t first_new = finalizing.ready.count;
    if (tracer->mode != TRACE_YOUNG)
        delay_those_pointed_at(tracer);
    queue_dead(tracer, &finalizers.young);
    if (tracer->mode != TRACE_YOUNG) {
        queue_dead(tracer, &finalizers.old);
        finalizing.old_young_from = 0;
    }
    if (finalizing.ready.count != first_new)
        news_announce();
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
