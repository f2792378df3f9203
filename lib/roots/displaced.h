/*
 * A shared object's globals that do not live in it. When an executable names one, the linker moves
 * it into the executable (a copy relocation). When an earlier module defines the same name, that
 * definition is used instead. Either way the variable is still the shared object's, and so a root.
 */
#ifndef ROOTS_DISPLACED_H
#define ROOTS_DISPLACED_H

#include "roots/memo.h"

struct displaced_global {
    struct range range;
    struct memo memo;
};

struct displaced {
    struct displaced_global *globals; /* from malloc */
    size_t count;
};

/* `dynamic` is the module's dynamic section. It asks the loader, so the caller must not hold the
 * world's lock. False without memory. */
bool displaced_find(struct displaced *found, const void *dynamic, uintptr_t load_bias,
                    struct range extent);

#endif
