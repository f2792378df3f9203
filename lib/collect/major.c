#include "collect/major.h"

#include "collect/claim.h"
#include "collect/compact.h"
#include "collect/pins.h"
#include "collect/tables.h"
#include "config/options.h"
#include "heap/fixed.h"
#include "heap/fresh.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "roots/mutator.h"
#include "roots/precise.h"

/* A block that was this full is marked in place: a copy would win back too little. */
#define DENSE_BYTES (BLOCK_BYTES / 8 * 7)

static enum block_fate choose_fate(const struct block *block, struct major_style *style)
{
    if (style->compacts || style->copies_all)
        return style->compacts ? FATE_MARK : FATE_COPY;
    /* An object that stays cannot be protected, so a cycle keeps only those that need no scan. */
    if (tracer.mode == TRACE_CYCLE &&
        (block->kind != BLOCK_CELLS || header_has_pointers(block->cell_header)))
        return FATE_COPY;
    const size_t expected = block->is_measured ? block->live : block->top;
    if ((block->is_measured ? expected >= DENSE_BYTES : style->expects_survival) ||
        expected > style->copy_allowance)
        return FATE_MARK;
    style->copy_allowance -= expected;
    return FATE_COPY;
}

/* From here on the block's bits are marks, and only marked objects are found in it. */
static void condemn(struct block *block, enum block_fate fate)
{
    if (block->kind == BLOCK_CELLS && fate == FATE_COPY) {
        block_clear_starts(block);
        block->starts_in_use = true;
    }
    block->fate = fate;
    block->has_marks = false;
    block->indexed = block->top;
    block->live = 0;
}

size_t major_begin(struct major_style style)
{
    FOR_EACH_THREAD (mutator)
        fresh_close(&mutator->fresh);
    fresh_drain(NULL);
    remembered_drain(NULL);
    remembered.is_incomplete = false;
    destinations_close(SET_ORDINARY);
    destinations_begin_census();
    const size_t root_bytes = pins_find_all();

    /* Blocks known to be sparse have the first call on the allowance. */
    FOR_EACH_BLOCK (block)
        if (block_is_movable(block) && block->is_measured)
            condemn(block, choose_fate(block, &style));
    FOR_EACH_BLOCK (block)
        if (block_is_movable(block) && !block->is_measured)
            condemn(block, choose_fate(block, &style));
    pins_add_old();
    if (tracer.mode == TRACE_CYCLE)
        pins_forget_old();
    tracer_add_survivors();
    tables_add_roots();
    return root_bytes + WORD_BYTES * precise_each(tracer_add, NULL);
}

static void clear_forwarded_bits(const struct block *block)
{
    const uintptr_t start = block_start(block);
    for (size_t at = 0; at < block->top; at += block_cell_bytes(block))
        bit_clear(arena.starts, cell_forwarded_bit(object_at(start + at)));
}

size_t major_sweep(void)
{
    size_t live = fixed_sweep(options.stress != 0);
    FOR_EACH_BLOCK (block) {
        if (!block_is_movable(block))
            continue;
        if (block->fate == FATE_NONE)
            block->live = block->top;
        else if (!block->has_marks)
            block->top = block->indexed = 0;
        else if (block->fate == FATE_COPY && block->kind == BLOCK_CELLS)
            clear_forwarded_bits(block);
        block->fate = FATE_NONE;
        block->is_measured = true;
        live += block->live;
        old_tidy(block, options.stress != 0);
    }
    destinations_end_census();
    return live;
}

struct outcome major_collect(struct major_style style)
{
    const uint64_t copied_before = destinations.copied_bytes[SET_ORDINARY];
    tracer_begin(TRACE_MAJOR);
    tracer.reverses_pointers = style.compacts;
    young_change_survivors(HEADER_STATE, 0);
    struct outcome outcome = {.root_bytes = major_begin(style)};
    tables_finish();
    destinations_sync(SET_ORDINARY);
    outcome.copied_bytes = destinations.copied_bytes[SET_ORDINARY] - copied_before;
    outcome.stranded_bytes = tracer.stranded_bytes;
    outcome.live_bytes = major_sweep();
    young_sweep(options.stress != 0);
    if (style.compacts)
        outcome.copied_bytes += compact();
    pins_forget_old();
    tracer_end();
    return outcome;
}
