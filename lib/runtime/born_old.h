/*
 * Allocating outside the nursery: fixed objects, and those of pretenured sites. The program may
 * fill in a new struct with no barrier, so minor collections scan such a struct whole for as long
 * as a local holds it.
 *
 * All of this is called without the lock. What allocates returns a zeroed object, or NULL as
 * out_of_memory allows.
 */
#ifndef RUNTIME_BORN_OLD_H
#define RUNTIME_BORN_OLD_H

#include "heap/object.h"

/* A flag beside those of brink/abi.h: the new object takes the place of one that is about to die.
 */
enum { ALLOCATE_REPLACEMENT = 1 << 16 };

struct request {
    struct header header; /* with its size, if it is small */
    size_t bytes;         /* of the fields */
    unsigned flags;
    uintptr_t entry;      /* stack addresses up to here are Brink's own frames */
    size_t alignment;     /* if it is stricter than the type's */
    size_t untyped_class; /* for an untyped object; UNTYPED_CLASSES if it has none */
};

void *allocate_fixed(struct header header, size_t bytes, unsigned flags, uintptr_t entry);

/* The same, with no attempt to do without the lock. */
void *allocate_under_lock(const struct request *request);

/* Makes an object with no size in its header longer, if the memory after it is free. */
bool extend_fixed(struct object *object, size_t bytes);

/* Returns false where the object had better go in the thread's run. */
bool allocate_pretenured(const struct request *request, void **object);

#endif
