#include "collect/major.h"

#include "collect/collector.h"
#include "collect/compact.h"
#include "collect/pins.h"
#include "collect/tethers.h"
#include "heap/fixed.h"
#include "heap/holes.h"
#include "heap/pretenured.h"
#include "heap/remembered.h"
#include "heap/untyped.h"
#include "heap/young.h"
#include "identity/finalizers.h"
#include "identity/identity.h"
#include "roots/mutator.h"
#include "roots/precise.h"
#include "trace/parallel_major.h"
#include "trace/target.h"
#include "trace/work.h"

/* What the last major collection found alive in a block, with what has been put there since,
 * decides whether this one evacuates it. The sparsest have the first call on the room for copies.
 */
static const size_t sparse_bytes[] = {BLOCK_BYTES / 4, BLOCK_BYTES / 8 * 5};

/* A smaller heap is not worth keeping shared with a parent process. */
#define MIN_SHARED_BYTES (4 * MIB)

static bool must_evacuate(const struct block *block, struct major_style style, enum trace_mode mode)
{
    if (style.copies_all && (style.copies_inherited || !block->is_inherited))
        return true;
    /* An incremental cycle can protect copies, but not a block that is marked in place. So it marks
     * only blocks that have no pointers in them. */
    return mode == TRACE_OLD &&
           (block->kind != BLOCK_CELLS || header_has_pointers(block->cell_header));
}

/* From here on only marked objects can be found in the block. Its old bits are ignored until the
 * first mark clears them. Those of header-free cells that will be evacuated are cleared now, since
 * they also record which have moved. */
static void condemn(struct block *block, enum block_fate fate)
{
    if (block->never_moves)
        old_save_starts(block);
    if (block->kind == BLOCK_CELLS && fate == FATE_EVACUATE) {
        block_clear_starts(block);
        block->starts_in_use = true;
    }
    block->fate = fate;
    block->has_marks = false;
    block->indexed = block->top;
    block->live = 0;
}

static void give_fates(struct major_style style, enum trace_mode mode)
{
    for (size_t pass = 0; pass < COUNT_OF(sparse_bytes) && !style.compacts; pass++) {
        FOR_EACH_BLOCK (block) {
            if (!block_is_movable(block) || block_stays(block) || block->fate != FATE_NONE)
                continue;
            const size_t expected = block->is_measured ? block->live : block->top;
            const bool is_sparse = expected < sparse_bytes[block->is_inherited ? 0 : pass] &&
                                   expected <= style.copy_allowance;
            style.copy_allowance -= is_sparse ? expected : 0;
            if (is_sparse || must_evacuate(block, style, mode))
                condemn(block, FATE_EVACUATE);
        }
    }
    FOR_EACH_BLOCK (block)
        if (block_is_movable(block) && block->fate == FATE_NONE)
            condemn(block, FATE_MARK);
}

size_t major_begin(struct tracer *tracer, struct major_style style)
{
    /* 1. Stop filling blocks, and forget old slots that point at young objects: the trace will find
     * those that matter. */
    FOR_EACH_THREAD (mutator)
        mutator_close_old_blocks(mutator);
    pretenured_drain(NULL, NULL);
    remembered_drain(NULL, NULL);
    remembered.is_incomplete = arena.has_dead_remembered = false;
    destinations_close(&collector_tracer()->destinations);
    holes_forget();
    header_free_begin_census();

    /* 2. Find the pins, while the bitmap still says where every object starts. */
    untyped_unmark();
    tethers_find();
    const size_t root_bytes = pins_find_all(tracer);

    /* 3. Decide which blocks to evacuate. */
    arena.is_marking = true;
    give_fates(style, tracer->mode);
    if (style.is_shared)
        parallel_major_begin(tracer);

    /* 4. Mark the pinned objects, and trace from them and the precise roots. An incremental cycle
     * adds to the remembered set as it traces, so the pins have to be out of that bitmap first. */
    pins_add_old(tracer);
    if (tracer->mode == TRACE_OLD)
        pins_forget_old();
    tracer_add_survivors(tracer);
    finalizers_add_roots(tracer);
    return root_bytes + WORD_BYTES * precise_each(tracer_add, tracer);
}

/* Its thread goes on above the top, so it becomes a block of pretenured objects again. */
static void sweep_run(struct block *block)
{
    block_expect_marks(block);
    block->scanned_to = block->top;
    block->fate = FATE_NONE;
}

void major_sweep(struct outcome *outcome)
{
    arena.is_marking = false;
    outcome->live_bytes = outcome->work_bytes = fixed_sweep(options.stress != 0);
    size_t untyped_count = 0;
    outcome->live_bytes += untyped_sweep(options.stress != 0, &untyped_count);
    outcome->work_bytes += untyped_count * WORK_BYTES_PER_OBJECT;
    FOR_EACH_BLOCK (block) {
        if (!block_is_movable(block))
            continue;
        if (block->holds_run) {
            outcome->live_bytes += block->live;
            sweep_run(block);
            continue;
        }
        if (block->fate == FATE_NONE) /* taken since the collection began, so all of it is live */
            block->live = block->top;
        else if (!block->has_marks) /* all that was in it has moved or died */
            block->top = block->indexed = 0;
        else if (block->fate == FATE_EVACUATE && block->kind == BLOCK_CELLS)
            cells_forget_forwarding(block);
        block->fate = FATE_NONE;
        block->is_measured = true;
        outcome->live_bytes += block->live;
        outcome->work_bytes += old_count_objects(block) * WORK_BYTES_PER_OBJECT;
        old_tidy(block, options.stress != 0);
    }
    /* An incremental cycle has closed its own tracer's blocks, so only this one can have a class
     * open. */
    header_free_end_census(destinations_close_class, &collector_tracer()->destinations);
}

/* The other modes are Appel's and Sansom's as they wrote them, and promote only into new blocks. */
void major_offer_holes(void)
{
    tethers_forget();
    if (options.major == MAJOR_AUTO)
        destinations_close(&collector_tracer()->destinations);
    holes_list_blocks(options.major == MAJOR_AUTO);
}

void major_after_fork(void)
{
    if (arena.used_blocks * BLOCK_BYTES < MIN_SHARED_BYTES)
        return;
    holes_forget();
    FOR_EACH_BLOCK (block)
        block->is_inherited = block_is_movable(block);
}

struct outcome major_collect(struct major_style style)
{
    struct tracer *tracer = collector_tracer();
    const uint64_t copied_before = tracer->destinations.copied_bytes;
    tracer_begin(tracer, TRACE_ALL, collector_hooks());
    tracer->reverses_pointers = style.compacts;
    /* Sticky young objects have to show again that they are alive. */
    young_change_survivors(HEADER_STATE, 0);
    struct outcome outcome = {.root_bytes = major_begin(tracer, style)};

    /* 5. Finish the trace. */
    outcome.was_shared = tracer->is_shared;
    if (tracer->is_shared)
        outcome.helped_bytes = parallel_major_finish(tracer);
    tracer_finish(tracer);
    identity_resolve_dead(tracer);
    destinations_sync(&tracer->destinations);
    outcome.copied_bytes = tracer->destinations.copied_bytes - copied_before;
    outcome.unpromoted_bytes = tracer->unpromoted_bytes;

    /* 6. Free what was not reached, and perhaps slide the rest together. */
    major_sweep(&outcome);
    young_sweep(options.stress != 0);
    if (style.compacts)
        outcome.copied_bytes += compact(tracer);
    major_offer_holes();

    /* 7. Make the remembered set again, for the young objects that stayed. */
    pins_forget_old();
    FOR_EACH_THREAD (mutator)
        pretenured_continue(&mutator->pretenured);
    tracer_end(tracer);
    return outcome;
}
