#include "collector.h"

#ifndef SCHEME_BOEHM

void collector_start(bool (*on_exhaustion)(size_t request, void *data))
{
    brink_on_out_of_memory(on_exhaustion, NULL);
}

#else

#include "value.h"

#include <stdio.h>
#include <stdlib.h>

void *boehm_free_lists[BOEHM_FREE_LISTS];
static bool (*exhaustion_handler)(size_t request, void *data);

static void *out_of_memory(size_t request)
{
    exhaustion_handler(request, NULL);
    fprintf(stderr, "scheme: out of memory: no room for %zu bytes\n", request);
    abort();
}

void collector_start(bool (*on_exhaustion)(size_t request, void *data))
{
    /* Otherwise every object is padded by a byte, which doubles the size of a pair. */
    GC_set_all_interior_pointers(0);
    GC_INIT();
    GC_register_displacement(TAG_PAIR);
    /* Otherwise a heap at its limit may refuse a request without collecting first. */
    GC_set_max_retries(1);
    GC_set_warn_proc(GC_ignore_warn_proc);
    exhaustion_handler = on_exhaustion;
    GC_set_oom_fn(out_of_memory);
}

brink_weak *brink_weak_new(void *target)
{
    brink_weak *weak = GC_MALLOC_ATOMIC(sizeof *weak);
    weak->target = target;
    if (GC_general_register_disappearing_link(&weak->target, target) == GC_NO_MEMORY)
        out_of_memory(sizeof *weak);
    return weak;
}

#endif
