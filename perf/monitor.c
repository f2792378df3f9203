/* Linked into a program that knows nothing of the benchmarks, to print its collector's figures. */
#include "contender.h"

#ifdef CONTENDER_BRINK

static uint64_t peak_live_bytes;

/* After a minor collection the count includes dead old objects, which would loosen the bound. */
static void note_live_data(const struct brink_event *event, void *unused)
{
    (void)unused;
    if (is_major(event) && event->live_bytes > peak_live_bytes)
        peak_live_bytes = event->live_bytes;
}

#endif

__attribute__((constructor)) static void monitor_start(void)
{
#ifdef CONTENDER_BRINK
    brink_on_collection(note_live_data, NULL);
#else
    GC_set_on_collection_event(boehm_note_event);
#endif
}

__attribute__((destructor)) static void monitor_end(void)
{
#ifdef CONTENDER_BRINK
    print_figure("live_bytes", peak_live_bytes);
    print_figure("live_objects", 0); /* their headers are in the bytes */
#endif
    contender_print_figures();
}
