#include "incremental/incremental.h"

#include "collect/collector.h"
#include "collect/pause.h"
#include "heap/commit.h"
#include "heap/holes.h"
#include "heap/nursery.h"
#include "heap/untyped.h"
#include "incremental/cycle.h"
#include "incremental/marking_cycle.h"
#include "incremental/read_barrier.h"
#include "observe/events.h"
#include "observe/profile.h"
#include "observe/stats.h"
#include "trace/marker.h"
#include "trap/helpers.h"
#include "trap/lock.h"

/* Baker's k: at least so many bytes are traced for each that reaches the old generation, so that it
 * grows by at most 1/k of the live data during a cycle. The nursery counts for a little too, so
 * that every cycle ends. */
enum { TRACED_PER_PROMOTED = 3, ALLOCATED_PER_TRACED = 32 };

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
    size_t occupied_before;
    size_t live_before; /* the schedule's count when the last step ended */
    size_t owed_bytes;  /* to the marker, since the cycle began */
    bool helpers_wait;  /* as of the start of this pause */
} pace;

static uint64_t share_of_pause(unsigned percent)
{
    return options.pause / 100 * percent;
}

static uint64_t deadline_after(unsigned percent)
{
    return pause_began_ns() + share_of_pause(percent);
}

/* Where the clock and the count of copied bytes stood when a part of a cycle began. */
struct part {
    uint64_t began_ns;
    uint64_t copied_before;
};

static struct part begin_part(void)
{
    return (struct part){clock_ns(), cycle_copied_bytes()};
}

static void end_part(struct part part, enum brink_event_kind kind)
{
    pause_note_event(kind, part.began_ns, cycle_copied_bytes() - part.copied_before);
}

bool incremental_is_active(void)
{
    return cycle_is_active() || marking_cycle_is_active();
}

bool incremental_is_copying(void)
{
    return cycle_is_active();
}

/* A profile needs the tracer's counts. */
bool incremental_would_copy(void)
{
    return options.pause != 0 && (options.major == MAJOR_COPY || profile_is_recording());
}

/* A cycle takes every young survivor as a root. So it can never free one that may not be promoted,
 * if that is in a ring with an old object. When such survivors pile up, it takes a whole major
 * collection. */
static bool survivors_are_piling_up(void)
{
    return types.arrays_stay && nursery.pinned_bytes - nursery.buffer_bytes >
                                    larger(schedule.old_live, MIN_HEAP_BYTES / 4);
}

/* Only just after the option has been set. A cycle could not protect that thread's block. */
static bool a_thread_has_old_run(void)
{
    FOR_EACH_THREAD (mutator)
        if (mutator->has_old_run)
            return true;
    return false;
}

static bool can_begin_marking(void)
{
    const bool is_wanted =
        options.pause != 0 || (schedule_prefers_cycle() && !profile_is_recording());
    return options.major == MAJOR_AUTO && is_wanted &&
           schedule_occupied() + schedule.old_live / 2 + 2 * schedule.nursery_bytes <
               schedule_limit() &&
           marker_begin(collector_tracer());
}

static bool can_begin_copying(void)
{
    return !untyped.is_in_use && !a_thread_has_old_run() &&
           schedule_occupied() + schedule.old_live + 2 * schedule.nursery_bytes <
               schedule_limit() &&
           cycle_prepare();
}

bool incremental_can_begin(void)
{
    return !untyped.has_ambiguous && !survivors_are_piling_up() && !schedule.plan.compacts &&
           (incremental_would_copy() ? can_begin_copying() : can_begin_marking());
}

bool incremental_has_room(void)
{
    return !commit.refused && !marker_has_lost_work() &&
           schedule_occupied() + 2 * schedule.nursery_bytes < schedule_limit();
}

void incremental_begin(void)
{
    const struct part part = begin_part();
    pace.debt = pace.owed_bytes = 0;
    pace.live_before = schedule.old_live;
    pace.spare_ns = 0;
    pace.clock_ns = pause_began_ns();
    pace.paused_ns = stats.gc_ns;
    pace.occupied_before = schedule_occupied() - holes_bytes();
    commit.refused = false;
    if (!incremental_would_copy()) {
        marking_cycle_begin();
        schedule_begin_cycle();
        end_part(part, BRINK_EVENT_STEP);
        return;
    }
    profile_begin_census();
    cycle_begin(
        (struct major_style){.copies_all = options.stress != 0 || options.major == MAJOR_COPY,
                             .copies_inherited = true,
                             .copy_allowance = SIZE_MAX});
    end_part(part, BRINK_EVENT_STEP);
}

void incremental_finish(bool is_forced)
{
    const struct part part = begin_part();
    const size_t occupied_before = schedule_occupied();
    if (is_forced && options.pause != 0)
        events_note_forced_completion();
    if (marking_cycle_is_active()) {
        marking_cycle_abandon();
        return;
    }
    const struct outcome outcome = cycle_end();
    profile_end_census();
    schedule_after_major(outcome, occupied_before, 0, false);
    end_part(part, BRINK_EVENT_MAJOR);
}

void incremental_protect(void)
{
    if (cycle_is_active() && !read_barrier_protect())
        incremental_finish(true);
}

void incremental_end_pause(void)
{
    incremental_protect();
    if (arena.records_all_stores)
        marker_release_helpers();
}

static void step_marking(struct step step)
{
    const struct part part = begin_part();
    struct outcome outcome;
    const bool is_over = marking_cycle_step(step, &outcome);
    if (is_over)
        schedule_after_major(outcome, pace.occupied_before, 0, false);
    end_part(part, is_over ? BRINK_EVENT_MAJOR : BRINK_EVENT_STEP);
}

void incremental_note_progress(void)
{
    pace.helpers_wait =
        arena.records_all_stores && helpers_count() != 0 && marker_waits_for_pause();
}

static void step_copying(uint64_t deadline, size_t bytes)
{
    const struct part part = begin_part();
    /* The end has work of its own, so it waits for a pause with time to spare. */
    if (cycle_is_traced()) {
        incremental_finish(false);
        return;
    }
    pace.debt = excess(pace.debt, cycle_step(deadline, bytes));
    end_part(part, BRINK_EVENT_STEP);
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
static void pace_copying(size_t request)
{
    pace.debt += (schedule.last_promoted + request) * TRACED_PER_PROMOTED +
                 schedule.nursery_bytes / ALLOCATED_PER_TRACED;
    reckon_spare_time();
    const size_t most_bytes = options.pause * MOST_BYTES_PER_NS;
    if (options.pause == 0)
        step_copying(UINT64_MAX, SIZE_MAX);
    else if (has_spare_time())
        step_copying(step_deadline(),
                     smaller(larger(pace.debt, schedule.nursery_bytes), most_bytes));
    else if (pace.debt >= schedule.nursery_bytes || options.stress != 0 || cycle_is_traced())
        step_copying(step_deadline(), smaller(larger(pace.debt, 1), most_bytes));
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

static void pace_marking(size_t request)
{
    const size_t due =
        (excess(schedule.old_live, pace.live_before) + request) * TRACED_PER_PROMOTED +
        schedule.nursery_bytes / ALLOCATED_PER_TRACED;
    pace.live_before = schedule.old_live;
    pace.owed_bytes += due;
    const struct step step = {
        .deadline = step_deadline(),
        .marked_bytes = arena.records_all_stores ? share_of_marking(due) : SIZE_MAX,
        .swept_bytes =
            options.pause == 0 ? SIZE_MAX : due * SWEPT_PER_TRACED + schedule.nursery_bytes};
    if (step.marked_bytes != 0)
        step_marking(step);
}

void incremental_step(size_t request)
{
    (marking_cycle_is_active() ? pace_marking : pace_copying)(request);
}

struct access {
    void (*serve)(void *subject);
    void *subject;
};

static void serve_access(void *data)
{
    const struct access *access = data;
    const struct part part = begin_part();
    const size_t traced = cycle_traced_bytes();
    access->serve(access->subject);
    pace.debt = excess(pace.debt, cycle_traced_bytes() - traced);
    end_part(part, BRINK_EVENT_STEP);
}

static void pause_for_access(struct access access)
{
    pause_run((struct pause){PAUSE_FOR_ACCESS, serve_access, &access, incremental_protect});
}

static void open_block(void *block)
{
    stats.read_faults++;
    cycle_open_block(block, deadline_after(FAULT_PERCENT));
}

static void keep_open(void *object)
{
    cycle_keep_open(object);
}

static void trace_weak(void *weak)
{
    cycle_trace_weak(weak);
}

void incremental_open_block(struct block *block)
{
    pause_for_access((struct access){open_block, block});
}

void incremental_keep_open(struct object *object)
{
    pause_for_access((struct access){keep_open, object});
}

void incremental_trace_weak(struct weak *weak)
{
    pause_for_access((struct access){trace_weak, weak});
}

void incremental_idle_step(uint64_t deadline)
{
    if (options.pause != 0)
        deadline = smaller(deadline, deadline_after(TRACING_PERCENT));
    if (marking_cycle_is_active())
        step_marking((struct step){deadline, SIZE_MAX, SIZE_MAX});
    else
        step_copying(deadline, SIZE_MAX);
}

uint64_t incremental_protection_changes(void)
{
    return read_barrier_changes();
}
