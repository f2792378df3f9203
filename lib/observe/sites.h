/* Allocation sites. Each has a copy of its type, so an object's header says where it was allocated.
 * Changes need the world's lock. */
#ifndef OBSERVE_SITES_H
#define OBSERVE_SITES_H

#include "heap/types.h"

struct site {
    struct site *next;
    char *file;
    char *function;
    uint32_t line;
    const struct type *type;
    bool is_pretenured;
    bool is_untyped;
    bool is_ambiguous; /* untyped, and may hold pointers */

    uint64_t objects;
    uint64_t bytes;
    uint64_t survivors; /* objects that outlived the nursery */
    uint64_t born_old;  /* objects that were never in it */
    uint64_t copied_bytes;
    uint64_t newborn; /* since the last collection */
    uint64_t alive;   /* as far as collections have seen */
    uint64_t counted; /* by the major collection in progress */
    double lived;     /* the objects' ages so far, summed, in bytes allocated */
};

extern struct site *sites;

/* The site's record, or NULL if there is no use or no room for one. Sets the site's header unless
 * its objects have to come through the library. */
const struct site *sites_resolve(struct brink_impl_site *site, const struct type *type);

#endif
