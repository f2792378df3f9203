#include "incremental/sweep.h"

#include "collect/collector.h"
#include "heap/fixed.h"
#include "heap/holes.h"
#include "heap/marks.h"
#include "heap/old.h"
#include "heap/pretenured.h"
#include "trace/sharing.h"

enum { BLOCKS_PER_CLOCK = 8 };

static struct {
    size_t next; /* the blocks below this are still to be looked at */
    size_t live_bytes;
    size_t work_bytes;
    bool has_all_starts; /* the marks of every movable block have been made its starts */
} sweep;

static void count_live(const struct block *block)
{
    sweep.live_bytes += block->live;
    sweep.work_bytes += old_count_objects(block) * WORK_BYTES_PER_OBJECT;
}

/* The thread is about to allocate more in the block, which must not be taken for dead. */
static void sweep_run(const struct destination *run)
{
    struct block *block = block_of(run->limit - 1);
    marks_become_starts(block);
    count_live(block);
    block->scanned_to = block->top;
    block->epoch = arena.epoch;
    pretenured_continue(run);
}

void sweep_begin(void)
{
    sweep.next = arena_block_count();
    sweep.live_bytes = sweep.work_bytes = 0;
    sweep.has_all_starts = false;
    destinations_close(&collector_tracer()->destinations);
    holes_forget();
    fixed_begin_sweep();
    untyped_begin_sweep();
    arena.is_sweeping = arena.has_dead_remembered = true;
    arena.epoch = !arena.epoch;
    FOR_EACH_THREAD (mutator)
        mutator_close_old_blocks(mutator);
    pretenured_drain(NULL, NULL);
    FOR_EACH_THREAD (mutator)
        if (mutator->has_old_run)
            sweep_run(&mutator->pretenured);
}

/* A block that is in the remembered set's list cannot be freed yet, and is offered as one hole. */
static void sweep_movable(struct block *block)
{
    if (!sweep.has_all_starts)
        marks_become_starts(block);
    count_live(block);
    block->epoch = arena.epoch;
    block->is_measured = true;
    if (block->live == 0 && !block_has_remembered(block))
        block->top = block->indexed = 0;
    old_tidy(block, options.stress != 0);
    holes_list_block(block, true);
}

static void sweep_fixed(struct block *last)
{
    struct block *first = last;
    while (first != arena.blocks && first[-1].kind == BLOCK_FIXED && first[-1].epoch != arena.epoch)
        first--;
    const size_t live = fixed_sweep_from(first, options.stress != 0, &last);
    sweep.live_bytes += live;
    sweep.work_bytes += live;
}

static void make_starts(size_t index)
{
    struct block *block = &arena.blocks[index];
    if (block_is_movable(block) && block->epoch != arena.epoch)
        marks_become_starts(block);
}

bool sweep_until(uint64_t deadline, size_t bytes, struct outcome *outcome)
{
    /* A word that was passed over for pointing into an old object may soon point at a new one. */
    memos_forget();
    sweep.next = smaller(sweep.next, arena_block_count());
    if (deadline == UINT64_MAX && bytes == SIZE_MAX) {
        sharing_for_each(sweep.next, make_starts);
        sweep.has_all_starts = true;
    }
    for (size_t swept = 0; sweep.next != 0;) {
        struct block *block = &arena.blocks[--sweep.next];
        if (block->kind < BLOCK_HEADED || block->epoch == arena.epoch)
            continue;
        if (block->kind == BLOCK_UNTYPED)
            sweep.live_bytes += untyped_sweep_by_marks(block, options.stress != 0);
        else
            (block->kind == BLOCK_FIXED ? sweep_fixed : sweep_movable)(block);
        if (++swept > bytes / BLOCK_BYTES ||
            (swept % BLOCKS_PER_CLOCK == 0 && deadline != UINT64_MAX && clock_ns() >= deadline))
            return false;
    }
    arena.is_sweeping = false;
    (void)commit_take(0);
    *outcome = (struct outcome){.live_bytes = sweep.live_bytes, .work_bytes = sweep.work_bytes};
    return true;
}
