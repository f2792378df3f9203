/*
 * What is kept about objects outside the heap: explicit pins, identity hashes and finalizers. Each
 * is a map from the object's address, so an object that has none of them costs nothing.
 *
 * A collection uses the calls here to keep the maps, and the weak objects, right while objects move
 * and die. All of it needs the world's lock.
 */
#ifndef IDENTITY_IDENTITY_H
#define IDENTITY_IDENTITY_H

#include "identity/object_map.h"
#include "roots/ambiguous.h"

struct identity {
    struct object_map pins;   /* the value is the count */
    struct object_map hashes; /* the value is the hash */
};

extern struct identity identity;

/* After tracer_finish. It traces on through ephemerons, clears weak objects and links, revives the
 * dead that have finalizers, and updates the maps. */
void identity_resolve_dead(struct tracer *tracer);

/* The tracer's `claimed` hook. */
void identity_claimed(struct tracer *tracer, const struct object *was, struct object *now);

/* If so, an incremental cycle has to report its claims: the program may look up an object that has
 * moved before the cycle ends. */
bool identity_has_old_entries(void);

/* Passes on each object that is pinned. */
void identity_scan_pins(struct ambiguous_scan *scan);

/* For a compaction: every slot in the maps. */
void identity_each_slot(slot_fn visit, void *data);

#endif
