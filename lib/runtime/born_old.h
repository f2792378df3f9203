/* Allocating outside the nursery. Both are called without the lock, and return a zeroed object, or
 * NULL as out_of_memory allows. */
#ifndef RUNTIME_BORN_OLD_H
#define RUNTIME_BORN_OLD_H

#include "heap/object.h"

struct request {
    struct header header; /* with its size, if it is small */
    size_t bytes;         /* of the fields */
    unsigned flags;
    uintptr_t entry; /* stack addresses up to here are Brink's own frames */
};

void *allocate_fixed(struct request request);

/* Returns false where the object had better be young. */
bool allocate_pretenured(const struct request *request, void **object);

#endif
