#include "roots/registry.h"

#include <string.h>

static uint32_t *directory(const struct registry *registry)
{
    return registry->directory.memory;
}

struct position registry_find(const struct registry *registry, uintptr_t address)
{
    struct position at = {0, 0};
    for (size_t high = registry->page_count; at.page < high;) {
        const size_t middle = at.page + (high - at.page) / 2;
        const struct registry_page *page = registry_page(registry, middle);
        if (page->entries[page->count - 1].range.start < address)
            at.page = middle + 1;
        else
            high = middle;
    }
    if (at.page == registry->page_count)
        return at;
    const struct registry_page *page = registry_page(registry, at.page);
    for (size_t high = page->count; at.index < high;) {
        const size_t middle = at.index + (high - at.index) / 2;
        if (page->entries[middle].range.start < address)
            at.index = middle + 1;
        else
            high = middle;
    }
    return at;
}

struct registered *registry_before(const struct registry *registry, struct position at)
{
    if (at.index != 0)
        return &registry_page(registry, at.page)->entries[at.index - 1];
    struct registry_page *page = at.page != 0 ? registry_page(registry, at.page - 1) : NULL;
    return page != NULL ? &page->entries[page->count - 1] : NULL;
}

/* Puts an empty page into the directory at `place`. */
static bool add_page(struct registry *registry, size_t place)
{
    if (!buffer_reserve(&registry->directory, (registry->page_count + 1) * sizeof(uint32_t)) ||
        (registry->first_free == 0 &&
         !buffer_reserve(&registry->pages,
                         (registry->pages_made + 1) * sizeof(struct registry_page))))
        return false;
    const size_t number =
        registry->first_free != 0 ? registry->first_free - 1 : registry->pages_made++;
    memmove(directory(registry) + place + 1, directory(registry) + place,
            (registry->page_count++ - place) * sizeof(uint32_t));
    directory(registry)[place] = (uint32_t)number;
    registry->first_free = registry_page(registry, place)->next_free;
    return true;
}

bool registry_add(struct registry *registry, struct registered entry)
{
    struct position at = registry_find(registry, entry.range.start);
    if (registry->page_count == 0 && !add_page(registry, 0))
        return false;
    if (at.page == registry->page_count)
        at = (struct position){at.page - 1, registry_page(registry, at.page - 1)->count};
    if (registry_page(registry, at.page)->count == REGISTRY_PAGE_ENTRIES) {
        enum { HALF = REGISTRY_PAGE_ENTRIES / 2 };
        if (!add_page(registry, at.page + 1))
            return false;
        struct registry_page *lower = registry_page(registry, at.page);
        struct registry_page *upper = registry_page(registry, at.page + 1);
        memcpy(upper->entries, lower->entries + HALF, HALF * sizeof entry);
        lower->count = upper->count = HALF;
        if (at.index > HALF)
            at = (struct position){at.page + 1, at.index - HALF};
    }
    struct registry_page *page = registry_page(registry, at.page);
    memmove(page->entries + at.index + 1, page->entries + at.index,
            (page->count++ - at.index) * sizeof entry);
    page->entries[at.index] = entry;
    return true;
}

struct position registry_remove(struct registry *registry, struct position at)
{
    struct registry_page *page = registry_page(registry, at.page);
    memmove(page->entries + at.index, page->entries + at.index + 1,
            (--page->count - at.index) * sizeof(struct registered));
    if (page->count != 0)
        return at.index < page->count ? at : (struct position){at.page + 1, 0};
    page->next_free = registry->first_free;
    registry->first_free = directory(registry)[at.page] + 1;
    memmove(directory(registry) + at.page, directory(registry) + at.page + 1,
            (--registry->page_count - at.page) * sizeof(uint32_t));
    return at;
}
