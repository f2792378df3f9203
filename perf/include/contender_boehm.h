#ifndef PERF_CONTENDER_BOEHM_H
#define PERF_CONTENDER_BOEHM_H

/* Only a program that starts threads turns on Boehm's support for them. */
#ifdef USES_THREADS
#define GC_THREADS
#endif
#include <gc.h>

#include "program.h"

#define NEW(T) ((T *)allocated(GC_MALLOC(sizeof(T))))
#define NEW_ATOMIC(T) ((T *)allocated(GC_MALLOC_ATOMIC(sizeof(T))))
#define NEW_BYTES(n) allocated(GC_MALLOC_ATOMIC(n))
#define NEW_POINTERS(n) allocated(GC_MALLOC((n) * sizeof(void *)))
#define GROW_POINTERS(p, n) allocated(GC_REALLOC(p, (n) * sizeof(void *)))
#define RELEASE(p) ((void)(p))
#define MUST_RELEASE false

/* Brink's gc.h has no collection events, so there the figures come from brink_gc_figures.c. */
#ifdef BRINK_GC

void contender_print_figures(void);

static inline void boehm_watch_pauses(void)
{
}

static inline void boehm_start_markers(void)
{
}

#else

static struct {
    uint64_t start_ns;
    uint64_t total_ns;
    uint64_t longest_ns;
} boehm_pauses;

/* Runs under Boehm's lock. Its lazy sweeping happens during allocation, outside these events. */
static inline void boehm_note_event(GC_EventType event)
{
    if (event == GC_EVENT_START) {
        boehm_pauses.start_ns = now_ns();
    } else if (event == GC_EVENT_END) {
        const uint64_t pause_ns = now_ns() - boehm_pauses.start_ns;
        boehm_pauses.total_ns += pause_ns;
        if (pause_ns > boehm_pauses.longest_ns)
            boehm_pauses.longest_ns = pause_ns;
    }
}

static inline void boehm_watch_pauses(void)
{
    GC_set_on_collection_event(boehm_note_event);
}

/* Boehm starts them by itself only when the program makes a thread. */
static inline void boehm_start_markers(void)
{
    GC_start_mark_threads();
}

static inline void contender_print_figures(void)
{
    print_figure("gc_ns", boehm_pauses.total_ns);
    print_figure("max_pause_ns", boehm_pauses.longest_ns);
    print_figure("major_collections", GC_get_gc_no());
}

#endif

static inline void contender_start(void)
{
    /* By default Boehm pads each object with a byte, so that a 16-byte cell takes 32. */
    if (getenv("GC_NO_INTERIOR_POINTERS") != NULL)
        GC_set_all_interior_pointers(0);
    GC_INIT();
    boehm_watch_pauses();
    if (getenv("PERF_PARALLEL_MARKERS") != NULL)
        boehm_start_markers();
    /* Without this, Boehm may give up at a heap limit before it has collected. */
    if (getenv("GC_MAXIMUM_HEAP_SIZE") != NULL)
        GC_set_max_retries(2);
}

static inline void contender_collect(void)
{
    GC_gcollect();
}

static inline uint64_t contender_major_collections(void)
{
    return GC_get_gc_no();
}

#endif
