#include "collect/phases.h"

#include "collect/cycle.h"
#include "collect/destinations.h"
#include "collect/schedule.h"
#include "collect/shield.h"
#include "collect/verify.h"
#include "heap/commit.h"
#include "observe/pin_report.h"
#include "observe/profile.h"
#include "observe/stats.h"
#include "roots/mutator.h"
#include "trap/report.h"

struct phase phase_begin(void)
{
    return (struct phase){clock_ns(), destinations.copied_bytes[SET_CYCLE]};
}

uint64_t phase_end(struct phase phase, enum brink_event_kind kind, size_t copied_bytes)
{
    const struct brink_event event = {.kind = kind,
                                      .start_ns = phase.began_ns,
                                      .pause_ns = clock_ns() - phase.began_ns,
                                      .copied_bytes = copied_bytes,
                                      .live_bytes = schedule_live_bytes(),
                                      .heap_bytes = commit.bytes};
    events_note(&event);
    return event.pause_ns;
}

static size_t copied_by_cycle(struct phase phase)
{
    return destinations.copied_bytes[SET_CYCLE] - phase.copied_before;
}

void phase_end_step(struct phase phase)
{
    phase_end(phase, BRINK_EVENT_STEP, copied_by_cycle(phase));
}

void phase_prepare(void)
{
    mutators_prepare_collection();
    stats.allocated_bytes += nursery_allocated_bytes();
    profile_note_allocations();
    if (options.verify)
        verify_heap();
}

static void after_collection(void)
{
    pin_report_note(schedule.stranded_bytes != 0);
    if (options.verify)
        verify_heap();
}

void phase_minor(void)
{
    const struct phase phase = phase_begin();
    const struct outcome outcome = minor_collect(cycle_is_active());
    schedule_after_minor(outcome, clock_ns() - phase.began_ns);
    phase_end(phase, BRINK_EVENT_MINOR, outcome.copied_bytes);
    after_collection();
}

void phase_major(struct major_style style, size_t request, bool shrinks_at_once)
{
    const struct phase phase = phase_begin();
    const size_t occupied_before = schedule_occupied();
    commit.refused = false;
    profile_begin_census();
    const struct outcome outcome = major_collect(style);
    profile_end_census();
    schedule_after_major(outcome, occupied_before, request, shrinks_at_once);
    phase_end(phase, style.compacts ? BRINK_EVENT_COMPACTION : BRINK_EVENT_MAJOR,
              outcome.copied_bytes);
    after_collection();
}

void phase_end_cycle(bool is_forced)
{
    const struct phase phase = phase_begin();
    const size_t occupied_before = schedule_occupied();
    if (is_forced)
        events_note_forced_completion();
    const struct outcome outcome = cycle_end();
    profile_end_census();
    schedule_after_major(outcome, occupied_before, 0, false);
    phase_end(phase, BRINK_EVENT_MAJOR, copied_by_cycle(phase));
}

void phase_close_shield(void)
{
    if (cycle_is_active() && !shield_close())
        phase_end_cycle(true);
}
