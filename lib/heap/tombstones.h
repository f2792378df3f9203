/* Under stress, an object that moves or dies leaves a tombstone: its header, with poison where its
 * fields were. That lets a report of a stale pointer name the type. The collector never looks for
 * one. */
#ifndef HEAP_TOMBSTONES_H
#define HEAP_TOMBSTONES_H

#include "heap/object.h"

/* For small objects that have all died or been forwarded. `cells` begins with a header, and may
 * have padding and poison in it. The copies have not moved again. */
void tombstones_leave(struct range cells);

/* The same for one such object. */
void tombstone_leave(struct object *object);

/* The object that `address` was in, or NULL. The memory from `floor` up to there must be open. */
const struct object *tombstone_find(uintptr_t address, uintptr_t floor);

#endif
