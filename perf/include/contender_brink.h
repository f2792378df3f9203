#ifndef PERF_CONTENDER_BRINK_H
#define PERF_CONTENDER_BRINK_H

#include <brink.h>

#include "program.h"

#define TYPE BRINK_TYPE
#define NEW(T) BRINK_NEW(T)
#define NEW_ATOMIC(T) BRINK_NEW(T)
#define NEW_BYTES(n) brink_new_bytes(n)
#define NEW_POINTERS(n) brink_new_pointers(n)
#define GROW_POINTERS(p, n) brink_resize(p, n)
#define TRACED_TYPE BRINK_PARALLEL_TRACED_TYPE
#define SET(lvalue, value) BRINK_SET(lvalue, value)
#define RELEASE(p) ((void)(p))
#define MUST_RELEASE false

static inline void contender_start(void)
{
}

static inline struct brink_stats stats_now(void)
{
    struct brink_stats stats;
    brink_get_stats(&stats);
    return stats;
}

static inline void contender_collect(void)
{
    brink_collect();
}

static inline uint64_t contender_major_collections(void)
{
    return stats_now().major_collections;
}

static inline void contender_print_figures(void)
{
    const struct brink_stats stats = stats_now();
    print_figure("gc_ns", stats.gc_ns);
    print_figure("max_pause_ns", stats.max_pause_ns);
    print_figure("minor_ns", stats.minor_ns);
    print_figure("minor_collections", stats.minor_collections);
    print_figure("major_collections", stats.major_collections);
    print_figure("traps", stats.traps);
    print_figure("allocated_bytes", stats.allocated_bytes);
    print_figure("copied_bytes", stats.copied_bytes);
    print_figure("forced_completions", stats.forced_completions);
}

#endif
