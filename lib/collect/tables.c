#include "collect/tables.h"

#include "collect/claim.h"
#include "collect/weak.h"

struct tables tables;

static struct table *const all_tables[] = {&tables.pins, &tables.hashes, &tables.finalizers};

static struct {
    struct table_part ready; /* only its entries are used */
    /* Entries before these point at nothing young, so minor collections pass them over. */
    size_t ready_young_from;
    size_t old_young_from;
} finalizing;

/* A finalizer's data is a root, so data that is the object itself is stored as this address. */
static const uint64_t the_object_itself;

bool tables_set_finalizer(struct object *object, uintptr_t function, uintptr_t data)
{
    struct table *table = &tables.finalizers;
    const size_t most = finalizing.ready.count + table->old.count + table->young.count + 1;
    if (function != 0 && !buffer_reserve(&finalizing.ready.entries, most * sizeof(struct entry)))
        return false;
    struct entry *entry =
        function != 0 ? table_find_or_add(table, object) : table_find(table, object);
    if (entry == NULL)
        return function == 0;
    entry->value = function;
    entry->data.word = function == 0                ? 0
                       : data == address_of(object) ? (uintptr_t)&the_object_itself
                                                    : data;
    if (!is_young(address_of(object)) && is_young(entry->data.word))
        finalizing.old_young_from =
            smaller(finalizing.old_young_from, (size_t)(entry - table_entry(&table->old, 0)));
    return true;
}

bool tables_take_ready(struct entry *finalizer)
{
    if (finalizing.ready.count == 0)
        return false;
    *finalizer = *table_entry(&finalizing.ready, --finalizing.ready.count);
    finalizing.ready_young_from = smaller(finalizing.ready_young_from, finalizing.ready.count);
    if (finalizer->data.word == (uintptr_t)&the_object_itself)
        finalizer->data = finalizer->object;
    return true;
}

static void each_slot(const struct table_part *part, size_t from, bool objects_too, slot_fn visit,
                      void *data)
{
    for (size_t i = from; i < part->count; i++) {
        visit(&table_entry(part, i)->data, data);
        if (objects_too)
            visit(&table_entry(part, i)->object, data);
    }
}

void tables_add_roots(void)
{
    if (tracer.mode != TRACE_MINOR)
        finalizing.ready_young_from = finalizing.old_young_from = 0;
    each_slot(&tables.finalizers.young, 0, false, tracer_add, NULL);
    each_slot(&tables.finalizers.old, finalizing.old_young_from, false, tracer_add, NULL);
    each_slot(&finalizing.ready, finalizing.ready_young_from, true, tracer_add, NULL);
}

static void queue_dead(const struct table_part *part)
{
    for (size_t i = 0; i < part->count; i++) {
        struct entry *entry = table_entry(part, i);
        if (entry->value != 0 && claim_survivor(slot_object(&entry->object)) == NULL) {
            *table_entry(&finalizing.ready, finalizing.ready.count++) = *entry;
            entry->value = 0;
        }
    }
}

static bool may_move(struct slot slot)
{
    return is_young(slot.word) && !header_has(*own_header(slot_object(&slot)), HEADER_SETTLED);
}

static size_t first_with_young(const struct table_part *part, size_t from)
{
    while (from < part->count && !may_move(table_entry(part, from)->object) &&
           !may_move(table_entry(part, from)->data))
        from++;
    return from;
}

/* All the dead are queued before any is revived, so those in a cycle are finalized too. */
void tables_finish(void)
{
    weak_finish();
    const size_t first_new = finalizing.ready.count;
    queue_dead(&tables.finalizers.young);
    if (tracer.mode != TRACE_MINOR) {
        queue_dead(&tables.finalizers.old);
        finalizing.old_young_from = 0;
    }
    /* An indirection is revived as itself, and not as what it stands for. */
    for (size_t i = first_new; i < finalizing.ready.count; i++) {
        const struct claim claimed =
            claim(&table_entry(&finalizing.ready, i)->object, tracer.mode, true);
        if (claimed.object != NULL)
            tracer_add_object(claimed.object, claimed.header, EVERYWHERE);
    }
    weak_finish();
    for (size_t i = 0; i < COUNT_OF(all_tables); i++)
        table_sweep(all_tables[i]);
    finalizing.ready_young_from = first_with_young(&finalizing.ready, finalizing.ready_young_from);
    finalizing.old_young_from = first_with_young(&tables.finalizers.old, finalizing.old_young_from);
}

void tables_each_slot(slot_fn visit, void *data)
{
    for (size_t i = 0; i < COUNT_OF(all_tables); i++) {
        each_slot(&all_tables[i]->young, 0, true, visit, data);
        each_slot(&all_tables[i]->old, 0, true, visit, data);
    }
    each_slot(&finalizing.ready, 0, true, visit, data);
}

bool tables_have_old_entries(void)
{
    return tables.hashes.old.count + tables.finalizers.old.count + tables.pins.old.count != 0;
}

void tables_follow(const struct object *was, struct object *now)
{
    for (size_t i = 0; i < COUNT_OF(all_tables); i++)
        table_follow(all_tables[i], was, now);
}
