#include "incremental/marking_cycle.h"

#include "collect/collector.h"
#include "collect/interrupted.h"
#include "heap/marks.h"
#include "heap/old.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "identity/finalizers.h"
#include "identity/identity.h"
#include "incremental/sweep.h"
#include "roots/precise.h"
#include "trace/drain.h"
#include "trace/marker.h"
#include "trace/scan.h"

static struct {
    size_t root_bytes;
    size_t live_when_begun; /* by the schedule's count */
    size_t live_when_marked;
} cycle;

bool marking_cycle_is_active(void)
{
    return arena.records_all_stores || arena.is_sweeping;
}

static void record_all_stores(bool records)
{
    arena.records_all_stores = records;
    FOR_EACH_THREAD (mutator)
        mutator_set_barrier(mutator);
}

/* As for pins, a word at the start of a cell holds the cell before it as well. */
static bool add_ambiguous(struct ambiguous_word word)
{
    const uintptr_t address = types.tags_in_use ? word.address & ADDRESS_MASK : word.address;
    marker_add_word(address_of(old_find(address)));
    marker_add_word(address_of(old_find(address - 1)));
    return false;
}

static bool add_slot(struct slot *slot, void *unused)
{
    (void)unused;
    marker_add_word(slot->word);
    return true;
}

static void add_survivor(struct object *object, void *unused)
{
    object_each_slot(object, *own_header(object), EVERYWHERE, add_slot, unused);
}

static void add_weak_survivor(struct object *object, void *tracer)
{
    if (header_is_weak(*own_header(object))) {
        tracer_scan(tracer, object, *own_header(object));
        tracer_drain(tracer);
    }
}

static void add_roots(void)
{
    struct tracer *tracer = collector_tracer();
    struct ambiguous_scan scan = {.consider = add_ambiguous};
    mutators_scan(&scan);
    interrupted_scan(&scan);
    identity_scan_pins(&scan);
    cycle.root_bytes = scan.root_bytes + WORD_BYTES * precise_each(add_slot, NULL);
    FOR_EACH_SEGMENT (segment)
        young_each_survivor(segment, add_survivor, NULL);
    tracer_begin(tracer, TRACE_MARKER, collector_hooks());
    finalizers_add_roots(tracer);
    tracer_drain(tracer);
}

void marking_cycle_begin(void)
{
    young_change_survivors(HEADER_STICKY, HEADER_MARKED | HEADER_CYCLE_ROOT);
    record_all_stores(true);
    cycle.live_when_begun = schedule.old_live;
    add_roots();
}

static void end_marking(void)
{
    struct tracer *tracer = collector_tracer();
    marker_report_to(tracer);
    FOR_EACH_SEGMENT (segment)
        young_each_survivor(segment, add_weak_survivor, tracer);
    identity_resolve_dead(tracer);
    marker_end();
    record_all_stores(false);
    young_change_survivors(HEADER_CYCLE_ROOT, 0);
    memos_forget();
    cycle.live_when_marked = schedule.old_live;
    sweep_begin();
}

static bool mark(uint64_t deadline, size_t bytes)
{
    if (!marker_work(deadline, bytes))
        return false;
    add_roots();
    return marker_work(deadline, SIZE_MAX) && !marker_has_lost_work();
}

/* Nearly all that came while it was marking has been marked, whether or not it has died since. So
 * the outcome is given as of the cycle's beginning, or each cycle would make the next one longer.
 */
bool marking_cycle_step(struct step step, struct outcome *outcome)
{
    if (arena.records_all_stores && mark(step.deadline, step.marked_bytes))
        end_marking();
    if (!arena.is_sweeping || !sweep_until(step.deadline, step.swept_bytes, outcome))
        return false;
    const size_t floating =
        smaller(excess(cycle.live_when_marked, cycle.live_when_begun), outcome->live_bytes / 3);
    outcome->root_bytes = cycle.root_bytes;
    outcome->work_bytes = (size_t)((double)outcome->work_bytes *
                                   (1 - (double)floating / (double)larger(outcome->live_bytes, 1)));
    outcome->live_bytes -= floating;
    outcome->later_bytes = excess(schedule.old_live, cycle.live_when_marked) + floating;
    return true;
}

/* Dead objects may point at anything, so a sweep that has begun has to end. */
void marking_cycle_abandon(void)
{
    if (arena.is_sweeping) {
        sweep_until(UINT64_MAX, SIZE_MAX, &(struct outcome){0});
        return;
    }
    marker_end();
    marks_forget();
    record_all_stores(false);
    remembered.is_incomplete = true;
}
