#include "incremental/incremental.h"

#include "collect/collector.h"
#include "collect/pause.h"
#include "heap/commit.h"
#include "heap/holes.h"
#include "heap/nursery.h"
#include "heap/untyped.h"
#include "incremental/cycle.h"
#include "incremental/marking_cycle.h"
#include "incremental/pacing.h"
#include "incremental/read_barrier.h"
#include "observe/events.h"
#include "observe/profile.h"
#include "observe/stats.h"
#include "trace/marker.h"
#include "trap/lock.h"

static size_t occupied_before_cycle;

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

/* A cycle takes young survivors as roots. So it may never free one that may not be promoted,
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
    pacing_begin();
    occupied_before_cycle = schedule_occupied() - holes_bytes();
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
        schedule_after_major(outcome, occupied_before_cycle, 0, false);
    end_part(part, is_over ? BRINK_EVENT_MAJOR : BRINK_EVENT_STEP);
}

void incremental_note_progress(void)
{
    pacing_note_progress();
}

static void step_copying(struct step step)
{
    const struct part part = begin_part();
    /* The end has work of its own, so it waits for a pause with time to spare. */
    if (cycle_is_traced()) {
        incremental_finish(false);
        return;
    }
    pacing_note_copied(cycle_step(step.deadline, step.traced_bytes));
    end_part(part, BRINK_EVENT_STEP);
}

void incremental_step(size_t request)
{
    const bool marks = marking_cycle_is_active();
    const struct step step =
        marks ? pacing_marking_step(request) : pacing_copying_step(request, cycle_is_traced());
    if (step.traced_bytes != 0)
        (marks ? step_marking : step_copying)(step);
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
    pacing_note_copied(cycle_traced_bytes() - traced);
    end_part(part, BRINK_EVENT_STEP);
}

static void pause_for_access(struct access access)
{
    pause_run((struct pause){PAUSE_FOR_ACCESS, serve_access, &access, incremental_protect});
}

static void open_block(void *block)
{
    stats.read_faults++;
    cycle_open_block(block, pacing_fault_deadline());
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
    (marking_cycle_is_active() ? step_marking : step_copying)(pacing_idle_step(deadline));
}

uint64_t incremental_protection_changes(void)
{
    return read_barrier_changes();
}
