#include "incremental/pacing.h"

#include "collect/pause.h"
#include "observe/stats.h"
#include "policy/schedule.h"
#include "trace/marker.h"
#include "trap/helpers.h"

/* Baker's k: at least so many bytes are traced for each that reaches the old generation, so that it
 * grows by at most 1/k of the live data during a cycle. The nursery counts for a little too, so
 * that every cycle ends. */
enum { TRACED_PER_PROMOTED = 3, ALLOCATED_PER_COPIED = 32, ALLOCATED_PER_MARKED = 8 };

/* Sweeping is much quicker than marking. */
enum { SWEPT_PER_TRACED = 4 };

/* Beyond that, a cycle without helpers uses time while the collector has had less than this share
 * of it. */
enum { COLLECTOR_PERCENT = 40 };

/* However fast the machine, a step is no larger than this. */
enum { MOST_BYTES_PER_NS = 1 };

/* The share of a pause that tracing may use. The rest is for protecting blocks and resuming. */
enum { TRACING_PERCENT = 70 };

/* The share that it gets however slow the minor collection was, or the cycle could starve. */
enum { LEAST_PERCENT = 25 };

/* The share of a pause for which a fault traces on, so that a walk through a list does not fault at
 * each node. */
enum { FAULT_PERCENT = 5 };

static struct {
    size_t debt;       /* bytes to trace */
    int64_t spare_ns;  /* of the collector's share */
    uint64_t clock_ns; /* when that was last reckoned, and the collector's total then */
    uint64_t paused_ns;
    size_t live_before;     /* the schedule's count when the last step ended */
    size_t owed_bytes;      /* to the marker, since the cycle began */
    size_t most_owed_bytes; /* beyond what it has marked, before pauses get longer */
    bool helpers_wait;      /* as of the start of this pause */
} pace;

static uint64_t share_of_pause(unsigned percent)
{
    return options.pause / 100 * percent;
}

static uint64_t deadline_after(unsigned percent)
{
    return pause_began_ns() + share_of_pause(percent);
}

void pacing_begin(void)
{
    pace.debt = pace.owed_bytes = 0;
    pace.live_before = schedule.old_live;
    pace.most_owed_bytes = larger(schedule.old_live, MIN_HEAP_BYTES);
    pace.spare_ns = 0;
    pace.clock_ns = pause_began_ns();
    pace.paused_ns = stats.gc_ns;
}

void pacing_note_progress(void)
{
    pace.helpers_wait =
        arena.records_all_stores && helpers_count() != 0 && marker_waits_for_pause();
}

/* Neither a surplus nor a deficit is carried for long. */
static void reckon_spare_time(void)
{
    const int64_t most = (int64_t)options.pause;
    pace.spare_ns += (int64_t)((pause_began_ns() - pace.clock_ns) / 100 * COLLECTOR_PERCENT) -
                     (int64_t)(stats.gc_ns - pace.paused_ns);
    pace.spare_ns = pace.spare_ns > most        ? most
                    : pace.spare_ns < -4 * most ? -4 * most
                                                : pace.spare_ns;
    pace.clock_ns = pause_began_ns();
    pace.paused_ns = stats.gc_ns;
}

static bool has_spare_time(void)
{
    return pace.spare_ns >= (int64_t)share_of_pause(TRACING_PERCENT);
}

static uint64_t step_deadline(void)
{
    return options.pause == 0 ? UINT64_MAX
                              : larger(deadline_after(TRACING_PERCENT),
                                       clock_ns() + share_of_pause(LEAST_PERCENT));
}

/* Each step has costs of its own, so work is saved up until there is enough for one. */
struct step pacing_copying_step(size_t request, bool is_all_traced)
{
    pace.debt += (schedule.last_promoted + request) * TRACED_PER_PROMOTED +
                 schedule.nursery_bytes / ALLOCATED_PER_COPIED;
    reckon_spare_time();
    const size_t most_bytes = options.pause * MOST_BYTES_PER_NS;
    struct step step = {.deadline = step_deadline()};
    if (options.pause == 0)
        step.traced_bytes = SIZE_MAX;
    else if (has_spare_time())
        step.traced_bytes = smaller(larger(pace.debt, schedule.nursery_bytes), most_bytes);
    else if (pace.debt >= schedule.nursery_bytes || options.stress != 0 || is_all_traced)
        step.traced_bytes = smaller(larger(pace.debt, 1), most_bytes);
    return step;
}

void pacing_note_copied(size_t bytes)
{
    pace.debt = excess(pace.debt, bytes);
}

/* What the program should mark in this pause: all that the helpers have fallen behind with, and
 * what they cannot do. If there are none, it uses spare time too. */
static size_t share_of_marking(size_t due)
{
    const size_t behind = excess(pace.owed_bytes, marker_marked_bytes()) / (helpers_count() + 1);
    if (helpers_count() != 0)
        return larger(behind, pace.helpers_wait ? due : 0);
    reckon_spare_time();
    return larger(behind, has_spare_time() ? schedule.nursery_bytes : 0);
}

struct step pacing_marking_step(size_t request)
{
    const size_t due =
        (excess(schedule.old_live, pace.live_before) + request) * TRACED_PER_PROMOTED +
        schedule.nursery_bytes / ALLOCATED_PER_MARKED;
    const bool is_far_behind = pace.owed_bytes > marker_marked_bytes() + pace.most_owed_bytes;
    pace.live_before = schedule.old_live;
    pace.owed_bytes += due;
    struct step step = {.deadline = step_deadline(),
                        .traced_bytes = SIZE_MAX,
                        .sweep_deadline = UINT64_MAX,
                        .swept_bytes = options.pause == 0
                                           ? SIZE_MAX
                                           : due * SWEPT_PER_TRACED + schedule.nursery_bytes};
    if (!arena.records_all_stores)
        return step;
    step.traced_bytes = share_of_marking(due);
    /* What is promoted has to be marked too, so a cycle that always stopped in time might never
     * end. Only earlier rounds count, so that one large request does not lengthen its pause. */
    if (options.pause != 0 && is_far_behind) {
        step.deadline = UINT64_MAX;
        step.traced_bytes = due;
    }
    return step;
}

struct step pacing_idle_step(uint64_t deadline)
{
    if (options.pause != 0)
        deadline = smaller(deadline, deadline_after(TRACING_PERCENT));
    return (struct step){deadline, SIZE_MAX, deadline, SIZE_MAX};
}

uint64_t pacing_fault_deadline(void)
{
    return deadline_after(FAULT_PERCENT);
}
