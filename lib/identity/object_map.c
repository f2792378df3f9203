#include "identity/object_map.h"

#include "trace/claim.h"

#include <string.h>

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

/* The place that holds the object's entry, or the empty one where it would go. Objects in one page
 * of the heap tend to be looked up together, so they get places side by side. On a collision they
 * all step on by the same odd stride, and so stay together. */
static uint32_t *probe(const struct map_part *part, const struct object *object)
{
    enum { PAGE_SHIFT = 12, OBJECT_SHIFT = 4 };
    uint32_t *index = part->index.memory;
    const uint64_t page = bits_mix(address_of(object) >> PAGE_SHIFT);
    for (size_t at = page + (address_of(object) >> OBJECT_SHIFT);; at += page >> 32 | 1) {
        uint32_t *place = &index[at & (part->index_size - 1)];
        if (*place == 0 || slot_object(&map_entry(part, *place - 1)->object) == object)
            return place;
    }
}

static void update_index(struct map_part *part)
{
    if (part->index_size < INDEX_PLACES_PER_ENTRY * part->count) {
        part->index_size = index_size_for(part->count);
        part->indexed = 0;
        memset(part->index.memory, 0, part->index_size * sizeof(uint32_t));
    }
    for (; part->indexed < part->count; part->indexed++)
        *probe(part, slot_object(&map_entry(part, part->indexed)->object)) =
            (uint32_t)part->indexed + 1;
}

static struct map_part *part_for(struct object_map *map, const struct object *object)
{
    return is_young(address_of(object)) ? &map->young : &map->old;
}

struct entry *object_map_find(struct object_map *map, const struct object *object)
{
    struct map_part *part = part_for(map, object);
    if (part->count == 0)
        return NULL;
    update_index(part);
    const uint32_t position = *probe(part, object);
    return position != 0 ? map_entry(part, position - 1) : NULL;
}

static bool reserve(struct map_part *part, size_t count)
{
    return count < MAX_ENTRIES && buffer_reserve(&part->entries, count * sizeof(struct entry)) &&
           buffer_reserve(&part->index, index_size_for(count) * sizeof(uint32_t));
}

struct entry *object_map_find_or_add(struct object_map *map, struct object *object)
{
    struct entry *entry = object_map_find(map, object);
    if (entry != NULL)
        return entry;
    struct map_part *part = part_for(map, object);
    if (!reserve(&map->old, map->old.count + map->young.count + 1) ||
        !reserve(part, part->count + 1))
        return NULL;
    entry = map_entry(part, part->count++);
    *entry = (struct entry){.object = {address_of(object)}};
    return entry;
}

static void sweep_part(const struct tracer *tracer, struct object_map *map, struct map_part *part)
{
    const struct map_part before = *part;
    part->count = part->index_size = 0;
    for (size_t i = 0; i < before.count; i++) {
        map_prefetch(&before, i);
        struct entry entry = *map_entry(part, i);
        struct object *survivor = address_if_reached(tracer, slot_object(&entry.object));
        if (entry.value == 0 || survivor == NULL)
            continue;
        slot_update(&entry.object, survivor);
        struct map_part *into = part_for(map, survivor);
        *map_entry(into, into->count++) = entry;
    }
}

static void free_part(struct map_part *part)
{
    buffer_free(&part->entries);
    buffer_free(&part->index);
}

/* Keeps room for `count` entries. The index is built again when it is next needed. */
static void shrink_part(struct map_part *part, size_t count)
{
    struct map_part small = {.count = part->count};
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

void object_map_sweep(struct object_map *map, const struct tracer *tracer)
{
    if (tracer->mode != TRACE_YOUNG)
        sweep_part(tracer, map, &map->old);
    if (tracer->mode != TRACE_OLD)
        sweep_part(tracer, map, &map->young);
    if (tracer->mode != TRACE_YOUNG && map->old.count + map->young.count == 0) {
        free_part(&map->old);
        free_part(&map->young);
    } else if (tracer->mode == TRACE_ALL) {
        shrink_part(&map->old, map->old.count + map->young.count);
        shrink_part(&map->young, map->young.count + 1);
    }
}

void object_map_follow(struct object_map *map, const struct object *was, struct object *now)
{
    struct entry *entry = object_map_find(map, was);
    if (entry == NULL)
        return;
    slot_update(&entry->object, now);
    *probe(&map->old, now) = (uint32_t)(entry - map_entry(&map->old, 0)) + 1;
}

void map_each_slot(const struct map_part *part, size_t from, bool objects_too, slot_fn visit,
                   void *data)
{
    for (size_t i = from; i < part->count; i++) {
        visit(&map_entry(part, i)->data, data);
        if (objects_too)
            visit(&map_entry(part, i)->object, data);
    }
}
