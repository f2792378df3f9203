#include "driver/collect.h"

#include "check/foreign_globals.h"
#include "check/inject.h"
#include "check/stale.h"
#include "check/undeclared.h"
#include "check/verify.h"
#include "collect/collector.h"
#include "collect/compact.h"
#include "collect/major.h"
#include "collect/minor.h"
#include "collect/pause.h"
#include "collect/pins.h"
#include "heap/backing.h"
#include "heap/commit.h"
#include "heap/holes.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "identity/identity.h"
#include "incremental/incremental.h"
#include "observe/events.h"
#include "observe/pin_report.h"
#include "observe/profile.h"
#include "observe/stats.h"
#include "roots/mutator.h"
#include "trap/helpers.h"

/* Under stress, every fourth collection is major. Most of those move everything, so that stale
 * pointers show. One in four marks in place and leaves holes, and one in four compacts. */
enum { STRESS_MAJOR_PERIOD = 4, STRESS_MARKING_PERIOD = 8, STRESS_COMPACTION_PERIOD = 16 };

/* When the program asks for a collection, all that can move does, unless the heap is larger than
 * this. Copying it would then take several times as long as marking, and twice the memory. */
#define LARGE_HEAP_BYTES (64 * MIB)

struct request {
    enum collection collection;
    size_t bytes;
};

static size_t holds;

bool collect_start(void)
{
    return pause_start() && collector_start();
}

static void prepare(void)
{
    incremental_note_progress();
    mutators_prepare_collection();
    FOR_EACH_THREAD (mutator)
        schedule_count_small_fixed(mutator);
    schedule_count_old_runs();
    stats.allocated_bytes += nursery_allocated_bytes();
    profile_note_allocations();
    pins_set_observer(options.verify ? foreign_globals_check : NULL);
    compact_set_observer(options.verify ? undeclared_check_before_slide : NULL);
    if (options.stress != 0)
        stale_watch();
    if (options.verify)
        verify_heap();
}

/* Before any of the memory that a collection or a cycle has emptied is used again. */
static void verify_outcome(void)
{
    if (!options.verify)
        return;
    verify_heap();
    undeclared_check();
}

static void report_and_verify(enum brink_event_kind kind, uint64_t began_ns, struct outcome outcome)
{
    pause_note_event(kind, began_ns, outcome.copied_bytes);
    pin_report_note(outcome.unpromoted_bytes != 0,
                    (struct explicit_pins){identity.pins.young.count, identity_scan_pins});
    verify_outcome();
}

static void run_minor(void)
{
    const uint64_t began_ns = clock_ns();
    const struct outcome outcome = minor_collect(helpers_count() != 0 && schedule_shares_minor());
    stats.shared_minors += outcome.was_shared;
    schedule_after_minor(outcome, clock_ns() - began_ns);
    schedule_time_stop(pause_began_ns() - pause_last_ended_ns(), clock_ns() - pause_began_ns());
    report_and_verify(BRINK_EVENT_MINOR, began_ns, outcome);
}

static bool stress_calls_for(uint64_t period)
{
    return options.stress != 0 && schedule.rounds % period == period - 1;
}

static bool is_short_of_room(struct request request)
{
    return request.collection == COLLECT_TO_MAKE_ROOM || schedule.unpromoted_bytes != 0;
}

static bool spares_dense_blocks(struct request request)
{
    return request.collection == COLLECT_ALL && options.major == MAJOR_AUTO &&
           schedule.old_live > LARGE_HEAP_BYTES;
}

/* major=auto compacts when there may be no room to evacuate what is alive. */
static struct major_style choose_style(struct request request)
{
    struct major_style style = schedule_major_style();
    if (spares_dense_blocks(request))
        style.copy_allowance = SIZE_MAX;
    else
        style.copies_all |= request.collection != COLLECT_WHAT_IS_DUE;
    style.copies_all |= options.stress != 0 && !stress_calls_for(STRESS_MARKING_PERIOD);
    style.compacts |= request.collection == COLLECT_COMPACTING;
    if (options.major == MAJOR_AUTO)
        style.compacts |= is_short_of_room(request) || stress_calls_for(STRESS_COMPACTION_PERIOD) ||
                          schedule_live_bytes() > excess(schedule_limit(), schedule_occupied());
    return style;
}

/* A whole major collection in this pause. With `shrinks_at_once` the heap may shrink by any amount.
 */
static void run_major(struct request request, bool shrinks_at_once)
{
    const struct major_style style = choose_style(request);
    if (incremental_is_active())
        incremental_finish(is_short_of_room(request));
    else if (options.pause != 0 && request.collection == COLLECT_WHAT_IS_DUE && style.compacts)
        events_note_forced_completion();

    const uint64_t began_ns = clock_ns();
    const size_t occupied_before = schedule_occupied() - holes_bytes();
    commit.refused = false;
    if (style.compacts && options.stress == 0)
        backing_close_marks();
    profile_begin_census();
    const struct outcome outcome = major_collect(style);
    profile_end_census();
    if (request.collection == COLLECT_ALL)
        backing_close_marks();
    stats.shared_majors += outcome.was_shared;
    if (!style.copies_all && !style.compacts)
        schedule_time_marking(outcome, clock_ns() - began_ns);
    schedule_after_major(outcome, occupied_before, request.bytes, shrinks_at_once);
    report_and_verify(style.compacts ? BRINK_EVENT_COMPACTION : BRINK_EVENT_MAJOR, began_ns,
                      outcome);
}

static void run_step(size_t request)
{
    incremental_step(request);
    if (!incremental_is_active())
        verify_outcome();
}

static void run_what_is_due(struct request request)
{
    const bool is_overdue = schedule_major_is_overdue();
    /* Going straight to a major collection saves copying the young survivors twice. So those that a
     * minor collection would probably promote count towards one already. */
    const size_t expected = request.bytes + (options.pause == 0 ? schedule.last_promoted / 2 : 0);
    const bool major_is_due =
        is_overdue || stress_calls_for(STRESS_MAJOR_PERIOD) || schedule_major_is_due(expected);
    if (major_is_due && !incremental_is_active() && !incremental_can_begin()) {
        run_major(request, is_overdue);
        return;
    }
    run_minor();
    if (incremental_is_active()) {
        if (schedule.unpromoted_bytes != 0 || !incremental_has_room())
            run_major((struct request){COLLECT_TO_MAKE_ROOM, request.bytes}, false);
        else
            run_step(request.bytes);
    } else if (schedule.unpromoted_bytes != 0) {
        run_major(request, false);
    } else if (major_is_due) {
        incremental_begin();
    } else if (options.pause == 0 && schedule_major_is_due(0)) {
        if (incremental_can_begin())
            incremental_begin();
        else
            run_major(request, false);
    }
}

static void run_request(void *data)
{
    const struct request *request = data;
    const bool was_refused = commit.refused;
    const bool only_marks = spares_dense_blocks(*request);
    prepare();
    if (remembered.is_incomplete || request->collection >= COLLECT_ALL)
        run_major(*request, request->collection == COLLECT_ALL);
    else if (request->collection == COLLECT_YOUNG)
        run_minor();
    else
        run_what_is_due(*request);
    /* Marking may show that much can be given back, if what is alive is moved together. */
    if (only_marks && holes_bytes() - untyped.free_bytes > schedule_occupied() / 8 * 3)
        run_major(*request, true);
    /* This comes before the next round is planned, since it may end the cycle. */
    incremental_protect();
    /* If the system has refused memory, give back every free block. They count against RLIMIT_DATA,
     * and the nursery may need the room.
     */
    schedule_next_round(request->collection == COLLECT_ALL ||
                        (was_refused && request->collection == COLLECT_TO_MAKE_ROOM));
    /* So that the collection which ends the round need not scan all that was allocated in it. */
    if (schedule.allocates_old)
        young_change_survivors(0, HEADER_STICKY | HEADER_MARKED);
}

void collect_hold(bool is_held)
{
    holds = is_held ? holds + 1 : excess(holds, 1);
}

void collect(enum collection collection, size_t request)
{
    if (holds != 0 && (collection == COLLECT_WHAT_IS_DUE || collection == COLLECT_TO_MAKE_ROOM)) {
        schedule_renew_budget();
        return;
    }
    pause_run((struct pause){PAUSE_FOR_ROOTS, run_request, &(struct request){collection, request},
                             incremental_end_pause});
}

static void use_idle_time(void *deadline)
{
    if (incremental_is_copying()) {
        incremental_idle_step(*(const uint64_t *)deadline);
    } else if (incremental_is_active()) {
        prepare();
        if (!remembered.is_incomplete)
            run_minor();
        if (remembered.is_incomplete || schedule.unpromoted_bytes != 0 || !incremental_has_room())
            run_major((struct request){COLLECT_TO_MAKE_ROOM, 0}, false);
        else
            incremental_idle_step(*(const uint64_t *)deadline);
        schedule_next_round(false);
    } else if (incremental_can_begin()) {
        prepare();
        run_minor();
        if (schedule.unpromoted_bytes == 0)
            incremental_begin();
        schedule_next_round(false);
    }
}

/* Idle time also starts a cycle early, once the old generation is half-way to needing one. */
void collect_when_idle(uint64_t deadline)
{
    const size_t half_way = excess(schedule.plan.major_at, schedule.occupied_after_major) / 2;
    if (incremental_is_active() ||
        (!remembered.is_incomplete && schedule_major_is_due(half_way) && incremental_can_begin()))
        pause_run((struct pause){PAUSE_FOR_ROOTS, use_idle_time, &deadline, incremental_end_pause});
}

bool collect_injected_faults(void)
{
    if (LIKELY(!inject_counts_allocations()))
        return true;
    const struct injected injected = inject_count_allocation();
    if (injected.forces_trap)
        collect(COLLECT_WHAT_IS_DUE, 0);
    if (injected.forces_major)
        collect(COLLECT_ALL, 0);
    if (injected.forces_compaction)
        collect(COLLECT_COMPACTING, 0);
    return !injected.fails;
}
