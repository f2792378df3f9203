/* Linked into a program that knows nothing of the benchmarks, to print its collector's figures.
 * With PERF_FIND_LIVE_DATA set, the run on Brink finds the peak of live data and is not fit for
 * timing. */
#include "contender.h"

#ifdef CONTENDER_BRINK

static uint64_t peak_live_bytes;

/* After a minor collection the count includes dead old objects, so a major one follows each. */
static void note_live_data(const struct brink_event *event, void *unused)
{
    (void)unused;
    if (event->kind != BRINK_EVENT_MINOR)
        return;
    brink_collect();
    if (stats_now().live_bytes > peak_live_bytes)
        peak_live_bytes = stats_now().live_bytes;
}

#endif

__attribute__((constructor)) static void monitor_start(void)
{
#ifdef CONTENDER_BRINK
    if (getenv("PERF_FIND_LIVE_DATA") != NULL)
        brink_on_collection(note_live_data, NULL);
#else
    boehm_watch_pauses();
#endif
}

__attribute__((destructor)) static void monitor_end(void)
{
#ifdef CONTENDER_BRINK
    print_figure("sampled_live_bytes", peak_live_bytes);
#endif
    contender_print_figures();
}
