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
#include "trace/claim.h"
#include "trace/drain.h"
#include "trace/marker.h"
#include "trace/scan.h"

enum { FIRST_TRY_NS = 50000 };

static struct {
    uint64_t try_ns; /* for the next try at ending */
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
    struct object *(*const find)(uintptr_t) = is_young(address) ? young_find : old_find;
    marker_add_word(address_of(find(address)));
    marker_add_word(address_of(find(address - 1)));
    return false;
}

static bool add_slot(struct slot *slot, void *unused)
{
    (void)unused;
    if (types.has_indirections)
        claim_short_circuit(collector_tracer(), slot);
    marker_add_word(slot->word);
    return true;
}

static void add_survivor(struct object *object, void *unused)
{
    if (!header_has(*own_header(object), HEADER_UNREACHED))
        object_each_slot(object, *own_header(object), EVERYWHERE, add_slot, unused);
}

static void add_weak_survivor(struct object *object, void *tracer)
{
    if (header_is_weak(*own_header(object)) && !header_has(*own_header(object), HEADER_UNREACHED)) {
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
    finalizers_add_roots(tracer);
    tracer_drain(tracer);
}

static void await_marker(struct object *object, void *unused)
{
    (void)unused;
    if (header_has_pointers(*own_header(object)))
        own_header(object)->bits |= HEADER_UNREACHED;
}

static bool clear_slot(struct slot *slot, void *unused)
{
    (void)unused;
    slot->word = 0;
    return true;
}

/* A stale word may still pin it, so it must not point at what is about to be freed. */
static void let_go_if_unreached(struct object *object, void *unused)
{
    struct header *header = own_header(object);
    if (!header_has(*header, HEADER_UNREACHED))
        return;
    header->bits &= ~(HEADER_UNREACHED | HEADER_STICKY);
    object_each_slot_weak_too(object, *header, clear_slot, unused);
}

void marking_cycle_begin(void)
{
    FOR_EACH_SEGMENT (segment)
        young_each_survivor(segment, await_marker, NULL);
    young_change_survivors(HEADER_STICKY, HEADER_MARKED | HEADER_CYCLE_ROOT);
    record_all_stores(true);
    cycle.live_when_begun = schedule.old_live;
    cycle.try_ns = FIRST_TRY_NS;
    tracer_begin(collector_tracer(), TRACE_MARKER, collector_hooks());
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
    FOR_EACH_SEGMENT (segment)
        young_each_survivor(segment, let_go_if_unreached, NULL);
    young_change_survivors(HEADER_CYCLE_ROOT, 0);
    cycle.live_when_marked = schedule.old_live;
    schedule_end_marking();
    sweep_begin();
}

static bool mark(uint64_t deadline, size_t bytes)
{
    tracer_begin(collector_tracer(), TRACE_MARKER, collector_hooks());
    /* A slot that a stopped thread is copying must not be short-circuited. */
    if (types.has_indirections)
        interrupted_scan(&(struct ambiguous_scan){.consider = add_ambiguous});
    if (!marker_work(deadline, bytes))
        return false;
    add_roots();
    /* The roots alone may take up a pause, so each try at ending gets twice as long as the last. */
    deadline = larger(deadline, clock_ns() + cycle.try_ns);
    cycle.try_ns *= 2;
    return marker_work(deadline, SIZE_MAX) && !marker_has_lost_work();
}

/* Nearly all that came while it was marking has been marked, whether or not it has died since. So
 * the outcome is given as of the cycle's beginning, or each cycle would make the next one longer.
 */
bool marking_cycle_step(struct step step, struct outcome *outcome)
{
    if (arena.records_all_stores && mark(step.deadline, step.traced_bytes))
        end_marking();
    if (!arena.is_sweeping || !sweep_until(step.sweep_deadline, step.swept_bytes, outcome))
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
