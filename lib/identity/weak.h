/*
 * Weak references and ephemerons, during a collection. Both are a key and a value, and a weak
 * reference has no value. The value is traced only once the key has been reached some other way. If
 * the key never is, both are cleared.
 *
 * The lists here serve one traversal at a time. So a minor collection that comes during an
 * incremental cycle does not use them, and treats weak objects as strong.
 */
#ifndef IDENTITY_WEAK_H
#define IDENTITY_WEAK_H

#include "trace/tracer.h"

/* The tracer's `found_weak` hook. */
void weak_found(struct tracer *tracer, struct weak *weak);

/* The tracer has reached the object that was at `key`. */
void weak_wake(const struct object *key);

/* Finishes the traversal, through the values of ephemerons whose keys it reaches, and then clears
 * the weak objects whose keys it did not. */
void weak_finish(struct tracer *tracer);

#endif
