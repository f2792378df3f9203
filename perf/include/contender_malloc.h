#ifndef PERF_CONTENDER_MALLOC_H
#define PERF_CONTENDER_MALLOC_H

#include "program.h"

#ifdef CONTENDER_MIMALLOC
#include <mimalloc.h>
#define NEW_BYTES(n) allocated(mi_malloc(n))
#define NEW_POINTERS(n) allocated(mi_calloc(n, sizeof(void *)))
#define GROW_POINTERS(p, n) allocated(mi_realloc(p, (n) * sizeof(void *)))
#define RELEASE(p) mi_free(p)
#else
#define NEW_BYTES(n) allocated(malloc(n))
#define NEW_POINTERS(n) allocated(calloc(n, sizeof(void *)))
#define GROW_POINTERS(p, n) allocated(realloc(p, (n) * sizeof(void *)))
#define RELEASE(p) free(p)
#endif

#define NEW(T) ((T *)NEW_BYTES(sizeof(T)))
#define NEW_ATOMIC(T) NEW(T)
#define MUST_RELEASE true

static inline void contender_start(void)
{
}

static inline void contender_print_figures(void)
{
}

#endif
