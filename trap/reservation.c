#include "trap/reservation.h"

#include "trap/lock.h"
#include "trap/pages.h"
#include "trap/tools.h"

#include <errno.h>
#include <sys/mman.h>

/* Below where executables and mappings go, and above what V8, Go and mimalloc ask for. */
#define QUIET_START ((uintptr_t)0x480000000000)
#define QUIET_BYTES ((size_t)0x080000000000)

static void set_dumped(struct range pages, bool is_dumped)
{
    (void)madvise((void *)pages.start, range_bytes(pages), is_dumped ? MADV_DODUMP : MADV_DONTDUMP);
}

/* The kernel checks that the range is free before it checks the limit on locked memory. */
static uintptr_t find_unmapped(size_t bytes, size_t alignment)
{
    /* The kernel does not know of earlier ones, so each comes after the last. */
    static uintptr_t next NOT_A_ROOT;
    if (next == 0)
        next = QUIET_START +
               ((clock_ns() ^ (uintptr_t)&next) * 0x9e3779b97f4a7c15 >> 16) % QUIET_BYTES;
    const uintptr_t start = align_up(next, alignment);
    next = start + bytes;
    const bool was_over = page_refusals.is_over_lock_limit;
    if (pages_map_as(start, bytes, PROT_NONE) != 0)
        pages_unmap(start, bytes);
    else if (errno != EAGAIN)
        return 0;
    page_refusals.is_over_lock_limit = was_over;
    return start;
}

static uintptr_t map_aligned(size_t bytes, size_t alignment)
{
    const size_t slack = excess(alignment, pages_size());
    const uintptr_t mapping = pages_map_as(0, bytes + slack, PROT_NONE);
    if (mapping == 0)
        return 0;
    const uintptr_t start = align_up(mapping, alignment);
    pages_unmap(mapping, start - mapping);
    pages_unmap(start + bytes, mapping + slack - start);
    set_dumped((struct range){start, start + bytes}, false);
    return start;
}

bool reservation_make(struct reservation *made, size_t bytes, size_t alignment, bool unmapped)
{
    uintptr_t start = unmapped && !tools_in_valgrind() ? find_unmapped(bytes, alignment) : 0;
    made->is_unmapped = start != 0;
    if (start == 0)
        start = map_aligned(bytes, alignment);
    made->range = (struct range){start, start != 0 ? start + bytes : 0};
    return start != 0;
}

void reservation_drop(struct reservation *reservation)
{
    if (!reservation->is_unmapped)
        pages_unmap(reservation->range.start, range_bytes(reservation->range));
    *reservation = (struct reservation){{0, 0}, false};
}

bool reservation_commit(const struct reservation *reservation, struct range pages,
                        size_t guard_bytes)
{
    const size_t all_bytes = range_bytes(pages) + guard_bytes;
    if (reservation->is_unmapped && pages_map_as(pages.start, all_bytes, PROT_NONE) == 0)
        return false;
    if (!pages_open(pages.start, range_bytes(pages))) {
        pages_unmap(pages.start, reservation->is_unmapped ? all_bytes : 0);
        return false;
    }
    if (!reservation->is_unmapped)
        set_dumped(pages, true);
    return true;
}

bool reservation_uncommit(const struct reservation *reservation, struct range pages)
{
    if (reservation->is_unmapped)
        return munmap((void *)pages.start, range_bytes(pages)) == 0;
    if (!pages_close(pages.start, range_bytes(pages)))
        return false;
    set_dumped(pages, false);
    return true;
}
