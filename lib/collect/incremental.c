#include "collect/incremental.h"

#include "collect/cycle.h"
#include "collect/pause.h"
#include "collect/phases.h"
#include "collect/schedule.h"
#include "heap/commit.h"
#include "heap/remembered.h"
#include "observe/profile.h"
#include "observe/stats.h"
#include "trap/lock.h"

/* Baker's k: at least so many bytes are traced for each that reaches the old generation, so that it
 * grows by at most 1/k of the live data during a cycle. The nursery counts for a little too, so
 * that every cycle ends. */
enum { TRACED_PER_PROMOTED = 3, ALLOCATED_PER_TRACED = 32 };

/* Beyond that, a cycle uses time while the collector has had less than this share of it. */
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
} pace;

static uint64_t share_of_pause(unsigned percent)
{
    return options.pause / 100 * percent;
}

static uint64_t deadline_after(unsigned percent)
{
    return pause_began_ns() + share_of_pause(percent);
}

bool incremental_can_begin(void)
{
    return options.pause != 0 && !schedule.plan.compacts &&
           schedule_occupied() + schedule.old_live + 2 * schedule.nursery_bytes < schedule_limit();
}

bool incremental_has_room(void)
{
    return !commit.refused && schedule_occupied() + 2 * schedule.nursery_bytes < schedule_limit();
}

void incremental_begin(void)
{
    const struct phase phase = phase_begin();
    pace.debt = 0;
    pace.spare_ns = 0;
    pace.clock_ns = pause_began_ns();
    pace.paused_ns = stats.gc_ns;
    commit.refused = false;
    profile_begin_census();
    cycle_begin(
        (struct major_style){.copies_all = options.stress != 0 || options.major == MAJOR_COPY,
                             .expects_survival = schedule.plan.is_growing,
                             .copy_allowance = SIZE_MAX});
    phase_end_step(phase);
}

static void step(uint64_t deadline, size_t bytes)
{
    const struct phase phase = phase_begin();
    /* The end has work of its own, so it waits for a pause with time to spare. */
    if (cycle_is_traced()) {
        phase_end_cycle(false);
        return;
    }
    pace.debt = excess(pace.debt, cycle_step(deadline, bytes));
    phase_end_step(phase);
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

/* Each step has costs of its own, so work is saved up until there is enough for one. */
void incremental_step(size_t request)
{
    pace.debt += (schedule.last_promoted + request) * TRACED_PER_PROMOTED +
                 schedule.nursery_bytes / ALLOCATED_PER_TRACED;
    reckon_spare_time();
    const size_t most_bytes = options.pause * MOST_BYTES_PER_NS;
    const uint64_t deadline =
        larger(deadline_after(TRACING_PERCENT), clock_ns() + share_of_pause(LEAST_PERCENT));
    if (options.pause == 0)
        step(UINT64_MAX, SIZE_MAX);
    else if (pace.spare_ns >= (int64_t)share_of_pause(TRACING_PERCENT))
        step(deadline, smaller(larger(pace.debt, schedule.nursery_bytes), most_bytes));
    else if (pace.debt >= schedule.nursery_bytes || options.stress != 0 || cycle_is_traced())
        step(deadline, smaller(larger(pace.debt, 1), most_bytes));
}

struct access {
    void (*serve)(void *subject);
    void *subject;
};

static void serve_access(void *data)
{
    const struct access *access = data;
    const struct phase phase = phase_begin();
    const size_t traced = cycle_traced_bytes();
    access->serve(access->subject);
    pace.debt = excess(pace.debt, cycle_traced_bytes() - traced);
    phase_end_step(phase);
}

static void expose(void *block)
{
    stats.read_faults++;
    cycle_expose(block, deadline_after(FAULT_PERCENT));
}

static void expose_for_good(void *object)
{
    cycle_expose_for_good(object);
}

static void reach_through(void *weak)
{
    cycle_reach_through(weak);
}

void incremental_expose(struct block *block)
{
    pause_run(PAUSE_FOR_ACCESS, serve_access, &(struct access){expose, block});
}

void incremental_expose_for_good(struct object *object)
{
    pause_run(PAUSE_FOR_ACCESS, serve_access, &(struct access){expose_for_good, object});
}

void incremental_reach_through(struct weak *weak)
{
    pause_run(PAUSE_FOR_ACCESS, serve_access, &(struct access){reach_through, weak});
}

/* Idle time also starts a cycle early, once half of the way to the next has been gone. */
static void idle(void *deadline)
{
    if (cycle_is_active()) {
        step(smaller(*(const uint64_t *)deadline, deadline_after(TRACING_PERCENT)), SIZE_MAX);
    } else if (incremental_can_begin()) {
        phase_prepare();
        phase_minor();
        if (schedule.stranded_bytes == 0)
            incremental_begin();
        schedule_next_round(false);
    }
}

void incremental_idle_step(uint64_t deadline)
{
    const size_t half_way = excess(schedule.plan.major_at, schedule.occupied_after_major) / 2;
    if (cycle_is_active() ||
        (incremental_can_begin() && !remembered.is_incomplete && schedule_major_is_due(half_way)))
        pause_run(PAUSE_FOR_ROOTS, idle, &deadline);
}
