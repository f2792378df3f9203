#include "collect/collect.h"

#include "collect/cycle.h"
#include "collect/incremental.h"
#include "collect/pause.h"
#include "collect/phases.h"
#include "collect/schedule.h"
#include "heap/commit.h"
#include "heap/remembered.h"

/* Under stress, every so many collections is major, and every so many of those a compaction. */
enum { STRESS_MAJOR_PERIOD = 4, STRESS_COMPACTION_PERIOD = 16 };

struct request {
    enum collection collection;
    size_t bytes;
};

static bool stress_calls_for(uint64_t period)
{
    return options.stress != 0 && schedule.rounds % period == period - 1;
}

static void major(struct request request, bool shrinks_at_once)
{
    struct major_style style = schedule_major_style();
    const bool is_short_of_room =
        request.collection == COLLECT_TO_MAKE_ROOM || schedule.stranded_bytes != 0;
    style.copies_all |= request.collection != COLLECT_WHAT_IS_DUE || options.stress != 0;
    style.compacts |= request.collection == COLLECT_COMPACTING;
    if (options.major == MAJOR_AUTO)
        style.compacts |= is_short_of_room || stress_calls_for(STRESS_COMPACTION_PERIOD) ||
                          schedule_live_bytes() > excess(schedule_limit(), schedule_occupied());
    if (cycle_is_active())
        phase_end_cycle(is_short_of_room);
    else if (options.pause != 0 && request.collection == COLLECT_WHAT_IS_DUE && style.compacts)
        events_note_forced_completion();
    phase_major(style, request.bytes, shrinks_at_once);
}

static void collect_what_is_due(struct request request)
{
    const bool is_idle = schedule_idle_major_is_due();
    const bool is_forced = is_idle || stress_calls_for(STRESS_MAJOR_PERIOD);
    /* Going straight to a major collection saves copying the young survivors twice. */
    const size_t expected = request.bytes + (options.pause == 0 ? schedule.last_promoted / 2 : 0);
    const bool is_due = is_forced || schedule_major_is_due(expected);
    if (is_due && !cycle_is_active() && !incremental_can_begin()) {
        major(request, is_idle);
        return;
    }
    phase_minor();
    if (schedule.stranded_bytes != 0 ||
        (cycle_is_active() ? !incremental_has_room()
                           : options.pause == 0 && schedule_major_is_due(0))) {
        request.collection = cycle_is_active() ? COLLECT_TO_MAKE_ROOM : request.collection;
        major(request, false);
    } else if (cycle_is_active()) {
        incremental_step(request.bytes);
    } else if (is_due) {
        incremental_begin();
    }
}

static void work(void *data)
{
    const struct request *request = data;
    const bool was_refused = commit.refused;
    phase_prepare();
    if (remembered.is_incomplete || request->collection >= COLLECT_ALL)
        major(*request, request->collection == COLLECT_ALL);
    else if (request->collection == COLLECT_YOUNG)
        phase_minor();
    else
        collect_what_is_due(*request);
    phase_close_shield();
    /* Free blocks count against RLIMIT_DATA until the arena shrinks, and the nursery may need them.
     */
    schedule_next_round(request->collection == COLLECT_ALL ||
                        (was_refused && request->collection == COLLECT_TO_MAKE_ROOM));
}

void collect(enum collection collection, size_t request)
{
    pause_run(PAUSE_FOR_ROOTS, work, &(struct request){collection, request});
}
