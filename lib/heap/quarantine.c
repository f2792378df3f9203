#include "heap/quarantine.h"

#include "config/options.h"
#include "heap/commit.h"
#include "heap/tombstones.h"
#include "trap/pages.h"

typedef bool (*injector_fn)(enum page_call call);

static bool was_refused;

bool quarantine_is_on(void)
{
    return options.stress != 0 && !was_refused;
}

/* The quarantine's system calls are not points for fault injection. There are some in every
 * collection, and a sweep would run the whole program again for each. */
static injector_fn suspend_injection(void)
{
    const injector_fn injector = pages_should_fail;
    pages_should_fail = NULL;
    return injector;
}

static bool change_pages(bool (*change)(uintptr_t start, size_t bytes), struct range pages)
{
    const injector_fn injector = suspend_injection();
    const bool has_changed = change(pages.start, range_bytes(pages));
    pages_should_fail = injector;
    was_refused |= !has_changed;
    return has_changed;
}

bool quarantine_close(struct range pages)
{
    return change_pages(pages_guard, pages);
}

bool quarantine_open(struct range pages)
{
    return change_pages(pages_open, pages);
}

/* The program does not need this memory, so a refusal is no sign that the heap should shrink. */
struct segment *quarantine_add_segment(void)
{
    const injector_fn injector = suspend_injection();
    const bool heap_was_refused = commit.refused;
    struct segment *segment = nursery_add_segment();
    commit.refused = heap_was_refused;
    pages_should_fail = injector;
    return segment;
}

void quarantine_trim_segment(struct segment *segment, struct range run)
{
    const injector_fn injector = suspend_injection();
    nursery_release_segment(segment, run);
    pages_should_fail = injector;
}

/* `start` is that of the segment or block. */
static struct remains read_tombstone(uintptr_t address, uintptr_t start)
{
    const uintptr_t page = align_down(address, pages_size());
    const uintptr_t floor = larger(start, page - pages_size());
    struct remains remains = {{0}, {0, 0}};
    if (!quarantine_open((struct range){floor, page + pages_size()}))
        return remains;
    const struct object *object = tombstone_find(address, floor);
    if (object != NULL)
        remains = (struct remains){*own_header(object), object_range(object, *own_header(object))};
    const bool was_floor_closed = arena_spans(floor) || quarantine_has_page(floor);
    quarantine_close((struct range){was_floor_closed ? floor : page, page + pages_size()});
    return remains;
}

bool quarantine_examine(uintptr_t address, struct remains *remains)
{
    struct header shared = {0};
    if (quarantine_has_page(address)) {
        *remains = read_tombstone(address, segment_at(segment_index(address))->start);
    } else if (!quarantine_has_block(address, &shared)) {
        return false;
    } else if (shared.bits == 0) {
        *remains = read_tombstone(address, align_down(address, BLOCK_BYTES));
    } else {
        const size_t bytes = header_cell_bytes(shared) - HEADER_BYTES;
        const uintptr_t cell = address - address % BLOCK_BYTES % bytes;
        *remains = (struct remains){shared, {cell, cell + bytes}};
    }
    return true;
}
