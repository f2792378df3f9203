/*
 * A list of registered roots, sorted by where they start. A program may register one for each of
 * millions of handles, in any order, so adding and removing must not move the whole list. It is
 * kept in short pages, with a sorted directory of those.
 *
 * Several entries may start at one address. A position lasts until the next change. All of this
 * needs the world's lock.
 */
#ifndef ROOTS_REGISTRY_H
#define ROOTS_REGISTRY_H

#include "heap/commit.h"

struct registered {
    struct range range;
    uintptr_t detail; /* the owner's */
};

enum { REGISTRY_PAGE_ENTRIES = 84 };

struct registry_page {
    size_t count; /* never 0 while the page is in the directory */
    size_t next_free;
    struct registered entries[REGISTRY_PAGE_ENTRIES];
};

/* It starts as all zero. */
struct registry {
    struct buffer pages;
    struct buffer directory; /* of uint32_t page numbers */
    size_t page_count;       /* in the directory */
    size_t pages_made;
    size_t first_free; /* a page number plus one */
};

struct position {
    size_t page; /* in the directory */
    size_t index;
};

static inline struct registry_page *registry_page(const struct registry *registry, size_t page)
{
    return (struct registry_page *)registry->pages.memory +
           ((const uint32_t *)registry->directory.memory)[page];
}

/* NULL at the end. */
static inline struct registered *registry_at(const struct registry *registry, struct position at)
{
    return at.page < registry->page_count ? &registry_page(registry, at.page)->entries[at.index]
                                          : NULL;
}

static inline struct position registry_next(const struct registry *registry, struct position at)
{
    return at.index + 1 < registry_page(registry, at.page)->count
               ? (struct position){at.page, at.index + 1}
               : (struct position){at.page + 1, 0};
}

#define FOR_EACH_REGISTERED(registry, at, entry)                                     \
    for (struct position at = {0, 0}; ((entry) = registry_at(registry, at)) != NULL; \
         (at) = registry_next(registry, at))

/* The first entry that starts at or after `address`. */
struct position registry_find(const struct registry *registry, uintptr_t address);

/* The entry before, or NULL. */
struct registered *registry_before(const struct registry *registry, struct position at);

/* It goes before others with the same start. False without memory. */
bool registry_add(struct registry *registry, struct registered entry);

/* Returns the position of the entry that came next. */
struct position registry_remove(struct registry *registry, struct position at);

#endif
