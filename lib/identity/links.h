/*
 * Boehm's disappearing links: words, anywhere in memory, that a major collection clears when the
 * object that they were registered with has died. The collector never reads such a word, so it may
 * hold a disguised pointer, and the object must be one that never moves. A link that lies in an
 * object is forgotten when that object dies.
 *
 * A collection only removes entries, so it needs no memory. All of this needs the world's lock.
 */
#ifndef IDENTITY_LINKS_H
#define IDENTITY_LINKS_H

#include "brink/gc_support.h"
#include "trace/tracer.h"

/* The untyped object that `address` points into, or NULL. */
struct object *links_untyped_at(uintptr_t address);

/* The object that a link was registered with, or NULL if it is not a link. */
uintptr_t *links_find(enum brink_impl_link_kind kind, uintptr_t link);

/* The link must be new. False without memory. */
bool links_add(enum brink_impl_link_kind kind, uintptr_t link, uintptr_t object);
void links_remove(enum brink_impl_link_kind kind, uintptr_t link);

/* The steps of a collection: before the dead are revived for their finalizers, and after. */
void links_clear_short(const struct tracer *tracer);
void links_end_collection(const struct tracer *tracer);

#endif
