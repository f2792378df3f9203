#include "collect/major.h"

#include "collect/collector.h"
#include "collect/compact.h"
#include "collect/pins.h"
#include "heap/fixed.h"
#include "heap/pretenured.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "identity/finalizers.h"
#include "identity/identity.h"
#include "roots/mutator.h"
#include "roots/precise.h"
#include "trace/target.h"
#include "trace/work.h"

/* A block that was this full is marked in place: a copy would win back too little. */
#define DENSE_BYTES (BLOCK_BYTES / 8 * 7)

static enum block_fate choose_fate(const struct block *block, struct major_style *style,
                                   enum trace_mode mode)
{
    if (style->compacts || style->copies_all)
        return style->compacts ? FATE_MARK : FATE_EVACUATE;
    /* An incremental cycle can protect copies, but not a block that is marked in place. So it marks
     * only blocks that have no pointers in them. */
    if (mode == TRACE_OLD &&
        (block->kind != BLOCK_CELLS || header_has_pointers(block->cell_header)))
        return FATE_EVACUATE;
    const size_t expected = block->is_measured ? block->live : block->top;
    if ((block->is_measured ? expected >= DENSE_BYTES : style->expects_survival) ||
        expected > style->copy_allowance)
        return FATE_MARK;
    style->copy_allowance -= expected;
    return FATE_EVACUATE;
}

/* From here on only marked objects can be found in the block. Its old bits are ignored until the
 * first mark clears them. Those of header-free cells that will be evacuated are cleared now, since
 * they also record which have moved. */
static void condemn(struct block *block, enum block_fate fate)
{
    if (block->kind == BLOCK_CELLS && fate == FATE_EVACUATE) {
        block_clear_starts(block);
        block->starts_in_use = true;
    }
    block->fate = fate;
    block->has_marks = false;
    block->indexed = block->top;
    block->live = 0;
}

size_t major_begin(struct tracer *tracer, struct major_style style)
{
    /* 1. Stop filling blocks, and forget old slots that point at young objects: the trace will find
     * those that matter. */
    FOR_EACH_THREAD (mutator)
        pretenured_close(&mutator->pretenured);
    pretenured_drain(NULL, NULL);
    remembered_drain(NULL, NULL);
    remembered.is_incomplete = false;
    destinations_close(&collector_tracer()->destinations);
    header_free_begin_census();

    /* 2. Find the pins, while the bitmap still says where every object starts. */
    const size_t root_bytes = pins_find_all();

    /* 3. Give out fates. Blocks that are known to be sparse have the first call on the allowance.
     */
    arena.is_marking = true;
    FOR_EACH_BLOCK (block)
        if (block_is_movable(block) && block->is_measured)
            condemn(block, choose_fate(block, &style, tracer->mode));
    FOR_EACH_BLOCK (block)
        if (block_is_movable(block) && !block->is_measured)
            condemn(block, choose_fate(block, &style, tracer->mode));

    /* 4. Mark the pinned objects, and trace from them and the precise roots. An incremental cycle
     * adds to the remembered set as it traces, so the pins have to be out of that bitmap first. */
    pins_add_old(tracer);
    if (tracer->mode == TRACE_OLD)
        pins_forget_old();
    tracer_add_survivors(tracer);
    finalizers_add_roots(tracer);
    return root_bytes + WORD_BYTES * precise_each(tracer_add, tracer);
}

size_t major_sweep(void)
{
    arena.is_marking = false;
    size_t live = fixed_sweep(options.stress != 0);
    FOR_EACH_BLOCK (block) {
        if (!block_is_movable(block))
            continue;
        if (block->fate == FATE_NONE) /* taken since the collection began, so all of it is live */
            block->live = block->top;
        else if (!block->has_marks) /* all that was in it has moved or died */
            block->top = block->indexed = 0;
        else if (block->fate == FATE_EVACUATE && block->kind == BLOCK_CELLS)
            cells_forget_forwarding(block);
        block->fate = FATE_NONE;
        block->is_measured = true;
        live += block->live;
        old_tidy(block, options.stress != 0);
    }
    /* An incremental cycle has closed its own tracer's blocks, so only this one can have a class
     * open. */
    header_free_end_census(destinations_close_class, &collector_tracer()->destinations);
    return live;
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
    tracer_finish(tracer);
    identity_resolve_dead(tracer);
    destinations_sync(&tracer->destinations);
    outcome.copied_bytes = tracer->destinations.copied_bytes - copied_before;
    outcome.unpromoted_bytes = tracer->unpromoted_bytes;

    /* 6. Free what was not reached, and perhaps slide the rest together. */
    outcome.live_bytes = major_sweep();
    young_sweep(options.stress != 0);
    if (style.compacts)
        outcome.copied_bytes += compact(tracer);

    /* 7. Make the remembered set again, for the young objects that stayed. */
    pins_forget_old();
    tracer_end(tracer);
    return outcome;
}
