#include "incremental/cycle.h"

#include "collect/collector.h"
#include "collect/major.h"
#include "heap/young.h"
#include "identity/identity.h"
#include "incremental/read_barrier.h"
#include "roots/memo.h"
#include "trace/drain.h"
#include "trace/scan.h"
#include "trace/work.h"
#include "trap/lock.h"

enum { SLOTS_PER_CLOCK = 256 };

static struct {
    struct tracer *tracer;
    bool is_active;
    bool is_traced;
    uint64_t copied_before;
    uint64_t promoted_before;
    size_t root_bytes;
} cycle;

bool cycle_is_active(void)
{
    return cycle.is_active;
}

/* Objects without pointers get blocks of their own, which are never gray and so never protected. */
bool cycle_prepare(void)
{
    if (cycle.tracer == NULL && (cycle.tracer = tracer_new()) != NULL)
        cycle.tracer->destinations.keeps_leaves_apart = true;
    return cycle.tracer != NULL;
}

static void resume(void)
{
    struct tracer_hooks hooks = collector_hooks();
    hooks.may_stay_gray = read_barrier_cover;
    hooks.spill_stack = read_barrier_spill_stack;
    tracer_begin(cycle.tracer, TRACE_OLD, hooks);
    cycle.tracer->reports_claims = identity_has_old_entries();
    destinations_unprotect(&cycle.tracer->destinations);
}

/* Leaves nothing gray but in blocks that can be protected. */
static void suspend(void)
{
    struct tracer *tracer = cycle.tracer;
    for (;;) {
        read_barrier_spill_stack(tracer);
        struct block *block = gray_pop(&tracer->gray, GRAY_URGENT);
        if (block == NULL)
            break;
        tracer_add_gray(tracer, block);
    }
    /* Young objects overflow the stack only when a great deal cannot be protected. */
    if (tracer->has_young_gray)
        tracer_finish(tracer);
    read_barrier_exempt(NULL);
    destinations_sync(&tracer->destinations);
}

/* The cycle empties the remembered set, yet old objects that it has still to reach point at the
 * young survivors. So those stay alive and in place until it ends. */
void cycle_begin(struct major_style style)
{
    cycle.is_active = true;
    cycle.is_traced = false;
    cycle.copied_before = cycle_copied_bytes();
    cycle.promoted_before = collector_tracer()->destinations.copied_bytes;
    read_barrier_enable(true);
    young_change_survivors(HEADER_STICKY, HEADER_MARKED | HEADER_CYCLE_ROOT);
    resume();
    cycle.root_bytes = major_begin(cycle.tracer, style);
    suspend();
}

uint64_t cycle_copied_bytes(void)
{
    return cycle.tracer != NULL ? cycle.tracer->destinations.copied_bytes : 0;
}

size_t cycle_traced_bytes(void)
{
    destinations_sync(&cycle.tracer->destinations);
    return cycle_copied_bytes() + cycle.tracer->marked_bytes;
}

bool cycle_is_traced(void)
{
    return cycle.is_traced;
}

static bool add_next_gray(void)
{
    struct block *block = gray_pop(&cycle.tracer->gray, GRAY_URGENT);
    if (block == NULL)
        block = gray_pop(&cycle.tracer->gray, GRAY_LAZY);
    if (block == NULL)
        return false;
    block_unprotect(block);
    tracer_add_gray(cycle.tracer, block);
    return true;
}

size_t cycle_step(uint64_t deadline, size_t bytes)
{
    resume();
    const size_t start = cycle_traced_bytes();
    bool is_done;
    bool is_drained = true;
    /* Some of a gray block is always traced, or a late step would only put it back. */
    do {
        is_done = is_drained && !add_next_gray();
        is_drained = tracer_drain_some(cycle.tracer, SLOTS_PER_CLOCK);
    } while (!is_done && clock_ns() < deadline && cycle_traced_bytes() - start < bytes);
    suspend();
    cycle.is_traced = is_done;
    return cycle_traced_bytes() - start;
}

void cycle_open_block(struct block *block, uint64_t deadline)
{
    resume();
    block_unprotect(block);
    read_barrier_exempt(block);
    if (block_is_gray(block))
        tracer_add_gray(cycle.tracer, block);
    while (clock_ns() < deadline && !tracer_drain_some(cycle.tracer, SLOTS_PER_CLOCK))
        continue;
    /* If the block is still on the lazy list from before, suspend does not see that it has become
     * gray again. */
    for (suspend(); block_is_gray(block); suspend()) {
        read_barrier_exempt(block);
        tracer_add_gray(cycle.tracer, block);
    }
}

void cycle_keep_open(struct object *object)
{
    struct block *first = block_of(address_of(object));
    const struct block *last = first;
    if (first->kind == BLOCK_FIXED)
        last = block_of(object_range(object, *own_header(object)).end - 1);
    destinations_close_block(&cycle.tracer->destinations, first);
    for (struct block *block = first; block <= last; block++)
        cycle_open_block(block, 0);
}

void cycle_trace_weak(struct weak *weak)
{
    resume();
    if (arena_spans((uintptr_t)weak))
        block_unprotect(block_of((uintptr_t)weak));
    cycle.is_traced = false;
    tracer_trace_one(cycle.tracer, &weak->key);
    tracer_trace_one(cycle.tracer, &weak->value);
    suspend();
}

struct outcome cycle_end(void)
{
    read_barrier_enable(false);
    resume();
    do
        tracer_finish(cycle.tracer);
    while (add_next_gray());
    identity_resolve_dead(cycle.tracer);
    read_barrier_protect(); /* nothing is gray, so this only empties its list */
    destinations_close(&cycle.tracer->destinations);
    young_change_survivors(HEADER_CYCLE_ROOT, 0);
    memos_forget();
    cycle.is_active = false;
    const size_t promoted = collector_tracer()->destinations.copied_bytes - cycle.promoted_before;
    struct outcome outcome = {.copied_bytes = cycle_copied_bytes() - cycle.copied_before,
                              .root_bytes = cycle.root_bytes};
    major_sweep(&outcome);
    major_offer_holes();
    outcome.live_bytes = excess(outcome.live_bytes, promoted);
    return outcome;
}
