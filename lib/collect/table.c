#include "collect/table.h"

#include "collect/claim.h"

/* An entry that a cycle has followed has two places in the index. */
enum { INDEX_PLACES_PER_ENTRY = 3, MIN_INDEX_SIZE = 64 };
#define MAX_ENTRIES ((size_t)1 << 30)

static size_t index_size_for(size_t count)
{
    size_t size = MIN_INDEX_SIZE;
    while (size < INDEX_PLACES_PER_ENTRY * count)
        size *= 2;
    return size;
}

/* The place that holds the object's entry, or the empty one where it would go. */
static uint32_t *probe(const struct table_part *part, const struct object *object)
{
    uint32_t *index = part->index.memory;
    for (size_t at = bits_mix(address_of(object));; at++) {
        uint32_t *place = &index[at & (part->index_size - 1)];
        if (*place == 0 || slot_object(&table_entry(part, *place - 1)->object) == object)
            return place;
    }
}

static void update_index(struct table_part *part)
{
    if (part->index_size < INDEX_PLACES_PER_ENTRY * part->count) {
        part->index_size = index_size_for(part->count);
        part->indexed = 0;
        memset(part->index.memory, 0, part->index_size * sizeof(uint32_t));
    }
    for (; part->indexed < part->count; part->indexed++)
        *probe(part, slot_object(&table_entry(part, part->indexed)->object)) =
            (uint32_t)part->indexed + 1;
}

static struct table_part *part_for(struct table *table, const struct object *object)
{
    return is_young(address_of(object)) ? &table->young : &table->old;
}

struct entry *table_find(struct table *table, const struct object *object)
{
    struct table_part *part = part_for(table, object);
    if (part->count == 0)
        return NULL;
    update_index(part);
    const uint32_t position = *probe(part, object);
    return position != 0 ? table_entry(part, position - 1) : NULL;
}

static bool reserve(struct table_part *part, size_t count)
{
    return count < MAX_ENTRIES && buffer_reserve(&part->entries, count * sizeof(struct entry)) &&
           buffer_reserve(&part->index, index_size_for(count) * sizeof(uint32_t));
}

struct entry *table_find_or_add(struct table *table, struct object *object)
{
    struct entry *entry = table_find(table, object);
    if (entry != NULL)
        return entry;
    struct table_part *part = part_for(table, object);
    if (!reserve(&table->old, table->old.count + table->young.count + 1) ||
        !reserve(part, part->count + 1))
        return NULL;
    entry = table_entry(part, part->count++);
    *entry = (struct entry){.object = {address_of(object)}};
    return entry;
}

static void sweep_part(struct table *table, struct table_part *part)
{
    const size_t count = part->count;
    part->count = part->index_size = 0;
    for (size_t i = 0; i < count; i++) {
        struct entry entry = *table_entry(part, i);
        struct object *survivor = claim_survivor(slot_object(&entry.object));
        if (entry.value == 0 || survivor == NULL)
            continue;
        slot_update(&entry.object, survivor);
        struct table_part *into = part_for(table, survivor);
        *table_entry(into, into->count++) = entry;
    }
}

static void free_part(struct table_part *part)
{
    buffer_free(&part->entries);
    buffer_free(&part->index);
}

/* Keeps room for `count` entries. The index is built again when it is next needed. */
static void shrink_part(struct table_part *part, size_t count)
{
    struct table_part small = {.count = part->count};
    if (part->entries.bytes < 8 * count * sizeof(struct entry) + BLOCK_BYTES)
        return;
    if (!reserve(&small, count)) {
        free_part(&small);
        return;
    }
    memcpy(small.entries.memory, part->entries.memory, part->count * sizeof(struct entry));
    free_part(part);
    *part = small;
}

void table_sweep(struct table *table)
{
    if (tracer.mode != TRACE_MINOR)
        sweep_part(table, &table->old);
    if (tracer.mode != TRACE_CYCLE)
        sweep_part(table, &table->young);
    if (tracer.mode != TRACE_MINOR && table->old.count + table->young.count == 0) {
        free_part(&table->old);
        free_part(&table->young);
    } else if (tracer.mode == TRACE_MAJOR) {
        shrink_part(&table->old, table->old.count + table->young.count);
        shrink_part(&table->young, table->young.count + 1);
    }
}

void table_follow(struct table *table, const struct object *was, struct object *now)
{
    struct entry *entry = table_find(table, was);
    if (entry == NULL)
        return;
    slot_update(&entry->object, now);
    *probe(&table->old, now) = (uint32_t)(entry - table_entry(&table->old, 0)) + 1;
}
