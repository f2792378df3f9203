/*
 * Addresses that are set aside for the heap to grow into. They cost no memory, and stay out of core
 * files, until they are committed.
 *
 * A reservation is normally an inaccessible mapping. But mlockall counts those against a limit of a
 * few megabytes, so a small heap's are *unmapped* instead: they are just ranges, picked at random
 * in a part of the address space that neither the kernel nor other run-time systems give out.
 */
#ifndef TRAP_RESERVATION_H
#define TRAP_RESERVATION_H

#include "trap/base.h"

struct reservation {
    struct range range; /* empty when there is none */
    bool is_unmapped;
};

/* `alignment` is a power of two. An unmapped one falls back to a mapping where it must. */
bool reservation_make(struct reservation *made, size_t bytes, size_t alignment, bool unmapped);

/* Nothing in it may be committed. */
void reservation_drop(struct reservation *reservation);

/* Makes pages that are not committed into zeroed, open ones. The `guard_bytes` after them become
 * inaccessible pages that no one else will be given. On failure nothing has changed. */
bool reservation_commit(const struct reservation *reservation, struct range pages,
                        size_t guard_bytes);

/* Undoes that, for pages that have been released. */
bool reservation_uncommit(const struct reservation *reservation, struct range pages);

#endif
