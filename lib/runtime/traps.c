#include "runtime/traps.h"

#include "check/stale.h"
#include "collect/pause.h"
#include "incremental/incremental.h"
#include "observe/samples.h"
#include "observe/stats.h"
#include "roots/modules.h"
#include "runtime/enter.h"
#include "runtime/refill.h"
#include "trap/pages.h"
#include "trap/report.h"

/* Work that is unsafe in a signal handler is left to `detour`, which the thread runs once the
 * handler has returned. This is the allocation that it has to finish. If `bytes` is 0, it was the
 * store buffer's probe that faulted. */
static THREAD_LOCAL struct refill unfinished;

/* The count of changes of protection when this thread last tried an access again. */
static THREAD_LOCAL uint64_t changes_seen;

/* A thread that waits in the handler cannot take the stop signal. So it parks: it says where its
 * registers are, and counts as stopped until it has the lock (trap/world.h). */
static void lock_in_handler(struct mutator *self, const struct fault *fault)
{
    if (lock_try(&world.lock))
        return;
    if (self == NULL || self->is_blocking) {
        lock_take(&world.lock);
        return;
    }
    self->is_parked_critical = world_local.critical_depth != 0;
    world_critical_begin();
    world_publish(fault, 0);
    world_park();
    world_critical_end();
    world_unpark();
    self->is_parked_critical = false;
}

static void take_nursery_probe(const struct fault *fault, size_t bytes)
{
    struct mutator *self = mutator_self();
    struct refill refill = {.bytes = bytes, .is_trap = true};
    runtime_check_caller();
    if (self != NULL) {
        lock_in_handler(self, fault);
        self->trap = fault;
        refill_try(self, &refill);
        self->trap = NULL;
        lock_drop(&world.lock);
    }
    if (self != NULL && !refill.has_failed && !runtime_has_callbacks() && !samples_are_wanted()) {
        fault_resume(fault, (struct arch_operands){refill.room.start, refill.room.end});
        return;
    }
    unfinished = refill;
    fault_resume_by_detour(fault);
}

static void take_store_probe(const struct fault *fault, struct arch_operands operands)
{
    if (mutator_self() == NULL) {
        unfinished = (struct refill){0};
        fault_resume_by_detour(fault);
        return;
    }
    brink_impl_flush_stores();
    operands.end = brink_impl_thread.store_next + WORD_BYTES;
    fault_resume(fault, operands);
}

static void detour(struct arch_operands *operands)
{
    if (unfinished.bytes == 0) {
        brink_impl_flush_stores();
        operands->end = brink_impl_thread.store_next + WORD_BYTES;
        return;
    }
    /* Thread-locals are roots, so its room would go on holding the new object. */
    const struct refill refill = unfinished;
    unfinished = (struct refill){0};
    const struct brink_impl_room room = refill_finish(refill, 0, (uintptr_t)operands);
    *operands = (struct arch_operands){room.start, room.end};
}

/* A probe is the right instruction, reading the last byte of room that starts at this thread's own
 * pointer and ends past its limit. A wild access to a guard is none of those. */
static bool take_probe(const struct fault *fault)
{
    const struct brink_impl_thread *fast = &brink_impl_thread;
    const struct arch_operands operands = fault_operands(fault);
    const size_t bytes = operands.end - operands.start;
    /* A thread with no run points at an unmapped page, the dormant one (trap/pages.h). A second
     * copy of Brink in the process uses the same page, so the code has to be ours. */
    if (fault->address - DORMANT_ADDRESS < DORMANT_BYTES &&
        modules_find(fault_program_counter(fault)) == NULL)
        return false;
    const bool fits_nursery = fault->address == operands.end - 1 + fast->probe_offset &&
                              operands.start == fast->next && operands.end > fast->limit &&
                              bytes <= MAX_CELL_BYTES;
    const bool fits_stores = fault->address == operands.end - 1 &&
                             operands.end == fast->store_next + WORD_BYTES &&
                             operands.end > fast->store_limit;
    const enum arch_probe probe =
        fits_nursery || fits_stores ? fault_probe(fault) : ARCH_PROBE_NONE;
    if (probe == ARCH_PROBE_NURSERY && fits_nursery)
        take_nursery_probe(fault, bytes);
    else if (probe == ARCH_PROBE_STORES && fits_stores)
        take_store_probe(fault, operands);
    else
        return false;
    __atomic_add_fetch(&stats.traps, 1, __ATOMIC_RELAXED);
    return true;
}

/* Another thread may have opened the block meanwhile, so the access is tried again unless nothing
 * has changed since it was last tried. */
static bool take_access(const struct fault *fault)
{
    if (!arena_holds(fault->address) || incremental_protection_changes() == 0)
        return false;
    if (lock_is_mine(&world.lock))
        fatal(
            "a signal handler touched a heap object that an incremental collection had protected; "
            "with pause and major=copy it may touch only pointer-free, pinned and fixed objects");
    struct mutator *self = mutator_self();
    lock_in_handler(self, fault);
    if (self != NULL)
        self->trap = fault;
    if (block_of(fault->address)->is_protected)
        incremental_open_block(block_of(fault->address));
    if (self != NULL)
        self->trap = NULL;
    const bool may_succeed = changes_seen != incremental_protection_changes();
    changes_seen = incremental_protection_changes();
    lock_drop(&world.lock);
    return may_succeed;
}

static bool take(const struct fault *fault)
{
    if (take_probe(fault))
        return true;
    if (stale_report(fault->address, fault->context))
        return false;
    if (pause_is_running() && lock_is_mine(&world.lock))
        fatal("the collector faulted at %p: the heap is corrupt, or a trace function or root "
              "callback "
              "is wrong; the option verify=1 finds a missing BRINK_SET or a bad pointer",
              (void *)fault->address);
    return take_access(fault);
}

void traps_install(void)
{
    static const struct fault_client client = {take, detour};
    fault_install(&client);
}

uint64_t traps_measure_ns(void)
{
#if ARCH_HAS_PROBE
    enum { SAMPLES = 200 };
    if (!fault_is_installed() || brink_thread_attach() != 0)
        return 0;
    struct mutator *self = mutator_self();
    const uint64_t flushes = costs.store_flushes;
    world_critical_begin();
    mutator_flush_stores(self);
    const uint64_t start = clock_ns();
    for (unsigned i = 0; i < SAMPLES; i++) {
        self->stores_drained = self->fast->store_next = self->stores.end;
        uintptr_t end = self->stores.end + WORD_BYTES;
        BRINK_IMPL_PROBE_STORES(end);
    }
    world_critical_end();
    costs.store_flushes = flushes;
    return (clock_ns() - start) / SAMPLES;
#else
    return 0;
#endif
}
