#include "heap/runway.h"

#include "trap/pages.h"

#include <sys/mman.h>

static struct range runway NOT_A_ROOT;

bool runway_start(size_t bytes)
{
    runway.start = pages_map_as(0, bytes + pages_size(), PROT_READ);
    runway.end = runway.start + bytes;
    if (runway.start == 0)
        return false;
    if (pages_guard(runway.end, pages_size()))
        return true;
    runway_abandon();
    return false;
}

void runway_abandon(void)
{
    pages_unmap(runway.start, range_bytes(runway) + pages_size());
}

uintptr_t runway_offset(uintptr_t limit)
{
    return runway.end - limit;
}
