/*
 * A map from objects to two words, which stays right as the objects move and drops those that die.
 *
 * Entries for young and old objects are kept apart, so that a minor collection looks only at the
 * young. A collection just rewrites the entries, and the next look-up rebuilds the hash index. All
 * the memory that a collection will need is reserved when an entry is added.
 */
#ifndef IDENTITY_OBJECT_MAP_H
#define IDENTITY_OBJECT_MAP_H

#include "heap/commit.h"
#include "trace/tracer.h"

struct entry {
    struct slot object;
    uintptr_t value; /* 0 marks an entry for removal */
    struct slot data;
};

struct map_part {
    struct buffer entries;
    size_t count;
    struct buffer index; /* of uint32_t: an entry's position plus one, by open addressing */
    size_t index_size;   /* 0 when the index is out of date */
    size_t indexed;
};

struct object_map {
    struct map_part young;
    struct map_part old;
};

static inline struct entry *map_entry(const struct map_part *part, size_t position)
{
    return (struct entry *)part->entries.memory + position;
}

/* For a pass over the entries: starts to fetch the header of an object a little after this one. */
static inline void map_prefetch(const struct map_part *part, size_t position)
{
    enum { AHEAD = 16 };
    if (position + AHEAD < part->count)
        __builtin_prefetch(own_header(slot_object(&map_entry(part, position + AHEAD)->object)), 1);
}

/* Visits the data of each entry from `from` on, and its object too if asked. */
void map_each_slot(const struct map_part *part, size_t from, bool objects_too, slot_fn visit,
                   void *data);

struct entry *object_map_find(struct object_map *map, const struct object *object);

/* A new entry has the value 0. NULL without memory. */
struct entry *object_map_find_or_add(struct object_map *map, struct object *object);

/* Ends a traversal: drops the entries of objects that it did not reach, and updates the rest. */
void object_map_sweep(struct object_map *map, const struct tracer *tracer);

/* An incremental cycle has moved an object, and the program may look it up before the cycle ends.
 */
void object_map_follow(struct object_map *map, const struct object *was, struct object *now);

#endif
