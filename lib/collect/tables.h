/* What is kept about objects outside the heap: explicit pins, identity hashes and finalizers. An
 * object that has none of them costs nothing. All of it needs the world's lock. */
#ifndef COLLECT_TABLES_H
#define COLLECT_TABLES_H

#include "collect/table.h"
#include "heap/slots.h"

struct tables {
    struct table pins;       /* the value is the count */
    struct table hashes;     /* the value is the hash */
    struct table finalizers; /* the value is the function */
};

extern struct tables tables;

/* False without memory. */
bool tables_set_finalizer(struct object *object, uintptr_t function, uintptr_t data);

/* A finalizer whose object has died. False when there is none. */
bool tables_take_ready(struct entry *finalizer);

/* Gives the tracer the finalizers' data and the objects that await finalization. */
void tables_add_roots(void);

/* Finishes the traversal: clears weak objects, revives the dead that have finalizers, and sweeps.
 */
void tables_finish(void);

/* For a compaction: every slot in the tables. */
void tables_each_slot(slot_fn visit, void *data);

bool tables_have_old_entries(void);
void tables_follow(const struct object *was, struct object *now);

#endif
