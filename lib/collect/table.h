/*
 * A map from objects to two words, which follows the objects as they move.
 *
 * Entries for young and old objects are kept apart, so that a minor collection looks only at the
 * young. A collection just rewrites entries; their hash index is brought up to date by the next
 * look-up. All the memory that a collection will need is reserved when an entry is added.
 */
#ifndef COLLECT_TABLE_H
#define COLLECT_TABLE_H

#include "heap/commit.h"
#include "heap/object.h"

struct entry {
    struct slot object;
    uintptr_t value; /* 0 marks an entry for removal */
    struct slot data;
};

struct table_part {
    struct buffer entries;
    size_t count;
    struct buffer index; /* of uint32_t: an entry's position plus one, by open addressing */
    size_t index_size;   /* 0 when the index is out of date */
    size_t indexed;
};

struct table {
    struct table_part young;
    struct table_part old;
};

static inline struct entry *table_entry(const struct table_part *part, size_t position)
{
    return (struct entry *)part->entries.memory + position;
}

struct entry *table_find(struct table *table, const struct object *object);

/* A new entry has the value 0. NULL without memory. */
struct entry *table_find_or_add(struct table *table, struct object *object);

/* Ends a traversal: drops the entries of objects that it did not reach, and updates the rest. */
void table_sweep(struct table *table);

/* An incremental cycle has moved an object, and the program may look it up before the cycle ends.
 */
void table_follow(struct table *table, const struct object *was, struct object *now);

#endif
