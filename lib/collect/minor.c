#include "collect/minor.h"

#include "collect/collector.h"
#include "collect/pins.h"
#include "collect/remembered_roots.h"
#include "collect/tethers.h"
#include "heap/pretenured.h"
#include "heap/young.h"
#include "identity/finalizers.h"
#include "identity/identity.h"
#include "roots/mutator.h"
#include "roots/precise.h"
#include "trace/parallel_minor.h"
#include "trace/work.h"

struct outcome minor_collect(bool may_share)
{
    struct tracer *tracer = collector_tracer();
    const uint64_t copied_before = tracer->destinations.copied_bytes;
    const uint64_t cells_before = tracer->destinations.cell_bytes;
    struct tracer_hooks hooks = collector_hooks();
    /* An incremental cycle is using the lists of weak objects, so for now they count as strong. */
    if (arena.is_marking)
        hooks.found_weak = NULL;
    tracer_begin(tracer, TRACE_YOUNG, hooks);

    /* Pretenured objects cannot have been given a young one that needs tracing, if there was none.
     */
    const bool was_settled = nursery_is_settled();

    /* 1. Mark the pinned objects, before anything can move. */
    size_t root_bytes = pins_find_young();
    tethers_pin_young();

    /* 2. Trace from those, and from every other slot that may point at a young object. */
    const bool is_shared = may_share && parallel_minor_begin(tracer, nursery_allocated_bytes() +
                                                                         nursery.survivor_bytes);
    tracer_add_survivors(tracer);
    root_bytes += WORD_BYTES * precise_each(tracer_add, tracer);
    finalizers_add_roots(tracer);
    root_bytes += remembered_roots_add(tracer);
    arena.has_dead_remembered = false;
    pretenured_drain(was_settled ? NULL : tracer_add_range, tracer);
    if (tracer->is_shared)
        parallel_minor_finish(tracer);
    tracer_finish(tracer);
    identity_resolve_dead(tracer);

    /* 3. Record what the next minor collection has to scan. */
    FOR_EACH_THREAD (mutator)
        pretenured_continue(&mutator->pretenured);
    destinations_sync(&tracer->destinations);
    tracer_end(tracer);

    /* 4. Free all of the nursery that is not marked. */
    young_sweep(options.stress != 0);
    return (struct outcome){.copied_bytes = tracer->destinations.copied_bytes - copied_before,
                            .cell_bytes = tracer->destinations.cell_bytes - cells_before,
                            .unpromoted_bytes = tracer->unpromoted_bytes,
                            .root_bytes = root_bytes,
                            .was_shared = is_shared};
}
