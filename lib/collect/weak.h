/* Weak references and ephemerons, during a collection. */
#ifndef COLLECT_WEAK_H
#define COLLECT_WEAK_H

#include "heap/types.h"

/* The tracer has reached `weak`, which has its final address. It may be told more than once. */
void weak_discover(struct weak *weak);

/* The tracer has reached the object that was at `key`. */
void weak_wake(const struct object *key);

/* Finishes the traversal, through the values of ephemerons whose keys it reaches, and then clears
 * the weak objects whose keys it did not. */
void weak_finish(void);

#endif
