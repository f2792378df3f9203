/*
 * One interface to every allocator, chosen by -DCONTENDER_BRINK, _BOEHM, _GLIBC or _MIMALLOC.
 *
 * TYPE(T, fields...)   declares T and its pointer fields
 * NEW(T)               a T with unspecified contents, so that malloc need not clear it
 * NEW_ATOMIC(T)        the same for a T without pointers
 * NEW_BYTES(n)         n pointer-free bytes with unspecified contents
 * NEW_POINTERS(n)      n null pointers
 * GROW_POINTERS(p, n)  the array, made n pointers long; the new ones are unspecified
 * TRACED_TYPE(T, f)    declares a T whose pointers only Brink's trace function can find
 * SET(lvalue, value)   a store into an object that is not being built
 * RELEASE(p)           frees, where the contender needs that
 * MUST_RELEASE         whether it does: collectors skip the walks that only free
 */
#ifndef PERF_CONTENDER_H
#define PERF_CONTENDER_H

#include "program.h"

#if defined(CONTENDER_BRINK)
#include "contender_brink.h"
#elif defined(CONTENDER_BOEHM)
#include "contender_boehm.h"
#else
#include "contender_malloc.h"
#endif

#ifndef CONTENDER_BRINK
#define TYPE(...) _Static_assert(true, "only Brink is told about types")
#define TRACED_TYPE(T, trace) TYPE(T)
#define SET(lvalue, value) ((void)((lvalue) = (value)))
#endif

/* Data that a workload can still reach. Bytes are those asked for, without headers or padding. */
struct footprint {
    size_t bytes;
    size_t objects;
};

static inline struct footprint footprint_of(size_t objects, size_t bytes_each)
{
    return (struct footprint){objects * bytes_each, objects};
}

static inline struct footprint footprint_sum(struct footprint first, struct footprint second)
{
    return (struct footprint){first.bytes + second.bytes, first.objects + second.objects};
}

static inline struct footprint footprint_max(struct footprint first, struct footprint second)
{
    return first.bytes >= second.bytes ? first : second;
}

/* Starts the contender and returns the scale, which is the first argument. */
static inline double workload_begin(int argc, char **argv)
{
    contender_start();
    return number_argument(argc, argv, 1, 1);
}

static inline int workload_end(uint64_t answer, struct footprint peak)
{
    print_answer(answer);
    print_figure("live_bytes", peak.bytes);
    print_figure("live_objects", peak.objects);
    contender_print_figures();
    return 0;
}

#endif
