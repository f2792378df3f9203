/*
 * Finalizers. When a collection finds that an object with one has died, it revives the object and
 * puts it in a queue, from which brink_run_finalizers takes it. A finalizer's data, and everything
 * in the queue, is a root.
 *
 * An untyped object's finalizer may be ordered, as Boehm's are. All that such an object points at
 * then counts as alive for this collection, and is finalized in a later one.
 *
 * The queue has room for every finalizer that is set, so a collection never has to grow it. All of
 * this needs the world's lock.
 */
#ifndef IDENTITY_FINALIZERS_H
#define IDENTITY_FINALIZERS_H

#include "brink/gc_support.h"
#include "identity/object_map.h"

/* An entry's value is the function, with its order in the top bits. */
extern struct object_map finalizers;

/* A `function` of 0 removes it. False without memory. */
bool finalizers_set(struct object *object, uintptr_t function, uintptr_t data);

/* For the object's finalizer, which has just been set. */
void finalizers_set_order(struct object *object, enum brink_impl_order order);

/* The function is NULL if the object has none. */
struct brink_impl_finalizer finalizers_get(struct object *object);

bool finalizers_are_ready(void);

/* Takes one from the queue. False when that is empty. */
bool finalizers_take_ready(struct brink_impl_finalizer *finalizer, void **object);

/* The steps of a collection, in order. The second comes when all that is alive has been traced, and
 * the third when the map has been swept. */
void finalizers_add_roots(struct tracer *tracer);
void finalizers_revive_dead(struct tracer *tracer);
void finalizers_end_collection(void);

void finalizers_each_queued_slot(slot_fn visit, void *data);

#endif
