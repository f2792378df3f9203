/*
 * The interpreter is written against brink.h. With -DSCHEME_BOEHM this file supplies the same names
 * on top of the Boehm collector, so that benchmarks compare one source.
 */
#ifndef SCHEME_COLLECTOR_H
#define SCHEME_COLLECTOR_H

#include <stdbool.h>
#include <stddef.h>

/* `on_exhaustion` leaves by longjmp, or returns false to end the program with a report. */
void collector_start(bool (*on_exhaustion)(size_t request, void *data));

#ifndef SCHEME_BOEHM

#include <brink.h>

#else

#include <gc.h>
#include <string.h>

#define BOEHM_NEEDS_NO_DECLARATION _Static_assert(true, "")
#define BRINK_TYPE(...) BOEHM_NEEDS_NO_DECLARATION
#define BRINK_TAGGED(...) BOEHM_NEEDS_NO_DECLARATION
#define BRINK_TAGGED_TYPE(...) BOEHM_NEEDS_NO_DECLARATION
#define BRINK_ROOT(...) BOEHM_NEEDS_NO_DECLARATION
#define BRINK_ROOT_TAGGED(...) BOEHM_NEEDS_NO_DECLARATION

enum { BOEHM_GRANULE = 16, BOEHM_FREE_LISTS = 5 };
extern void *boehm_free_lists[BOEHM_FREE_LISTS];

/* Small objects come inline from batches, which is Boehm's fastest way to allocate. */
static inline void *boehm_new(size_t bytes)
{
    const size_t granules = (bytes + BOEHM_GRANULE - 1) / BOEHM_GRANULE;
    if (granules >= BOEHM_FREE_LISTS)
        return GC_MALLOC(bytes);
    void *fresh = boehm_free_lists[granules];
    if (fresh == NULL)
        fresh = GC_malloc_many(granules * BOEHM_GRANULE);
    if (fresh == NULL)
        return GC_MALLOC(bytes);
    boehm_free_lists[granules] = GC_NEXT(fresh);
    GC_NEXT(fresh) = NULL;
    return fresh;
}

#define BRINK_NEW(T) ((T *)boehm_new(sizeof(T)))
#define BRINK_NEW_FLEX(T, member, n) \
    ((T *)boehm_new(offsetof(T, member) + (n) * sizeof(((T *)0)->member[0])))
#define BRINK_SET(lvalue, value) ((void)((lvalue) = (value)))

static inline void *brink_new_pointers(size_t n)
{
    return GC_MALLOC(n * sizeof(void *));
}

static inline void *brink_new_bytes(size_t n)
{
    return memset(GC_MALLOC_ATOMIC(n), 0, n);
}

static inline void brink_collect(void)
{
    GC_gcollect();
}

typedef struct brink_weak {
    void *target;
} brink_weak;

/* Under another name, so that this build also links with Brink's own gc.h. */
#define brink_weak_new boehm_weak_new
brink_weak *brink_weak_new(void *target);

static inline void *brink_weak_get(brink_weak *weak)
{
    return weak->target;
}

#endif
#endif
