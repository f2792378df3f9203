#include "collect/cycle.h"

#include "collect/claim.h"
#include "collect/gray.h"
#include "collect/shield.h"
#include "collect/tables.h"
#include "heap/young.h"
#include "roots/memo.h"
#include "trap/lock.h"

enum { SLOTS_PER_CLOCK = 256 };

static struct {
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

static void resume(void)
{
    tracer_begin(TRACE_CYCLE);
    destinations_each_block(SET_CYCLE, shield_open);
}

/* Leaves no work but lazy blocks. */
static void suspend(void)
{
    for (;;) {
        shield_spill_stack();
        struct block *block = gray_pop(GRAY_URGENT);
        if (block == NULL)
            break;
        tracer_add_gray(block);
    }
    /* Young objects overflow the stack only when a great deal cannot be protected. */
    if (tracer.has_young_gray)
        tracer_finish();
    shield.exposed = NULL;
    destinations_sync(SET_CYCLE);
}

/* Old objects that the cycle has yet to reach point at the young survivors through slots that are
 * not remembered, so the survivors are held in place until it ends. */
void cycle_begin(struct major_style style)
{
    cycle.is_active = shield.is_up = true;
    cycle.is_traced = false;
    cycle.copied_before = destinations.copied_bytes[SET_CYCLE];
    cycle.promoted_before = destinations.copied_bytes[SET_ORDINARY];
    young_change_survivors(HEADER_SETTLED, HEADER_KEPT | HEADER_HELD);
    tracer_begin(TRACE_CYCLE);
    cycle.root_bytes = major_begin(style);
    suspend();
}

size_t cycle_traced_bytes(void)
{
    destinations_sync(SET_CYCLE);
    return destinations.copied_bytes[SET_CYCLE] + tracer.marked_bytes;
}

bool cycle_is_traced(void)
{
    return cycle.is_traced;
}

static bool add_next_gray(void)
{
    struct block *block = gray_pop(GRAY_URGENT);
    if (block == NULL)
        block = gray_pop(GRAY_LAZY);
    if (block == NULL)
        return false;
    shield_open(block);
    tracer_add_gray(block);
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
        is_drained = tracer_drain_some(SLOTS_PER_CLOCK);
    } while (!is_done && clock_ns() < deadline && cycle_traced_bytes() - start < bytes);
    suspend();
    cycle.is_traced = is_done;
    return cycle_traced_bytes() - start;
}

void cycle_expose(struct block *block, uint64_t deadline)
{
    resume();
    shield_open(block);
    shield.exposed = block;
    if (block_is_gray(block))
        tracer_add_gray(block);
    while (clock_ns() < deadline && !tracer_drain_some(SLOTS_PER_CLOCK))
        continue;
    /* The block may have been listed as lazy before, and then become gray again. */
    for (; suspend(), block_is_gray(block); tracer_add_gray(block))
        shield.exposed = block;
}

void cycle_expose_for_good(struct object *object)
{
    struct block *first = block_of(address_of(object));
    const struct block *last = first;
    if (first->kind == BLOCK_FIXED)
        last = block_of(object_range(object, *own_header(object)).end - 1);
    destinations_close_block(first);
    for (struct block *block = first; block <= last; block++)
        cycle_expose(block, 0);
}

void cycle_reach_through(struct weak *weak)
{
    resume();
    if (arena_spans((uintptr_t)weak))
        shield_open(block_of((uintptr_t)weak));
    cycle.is_traced = false;
    tracer_trace_one(&weak->key);
    tracer_trace_one(&weak->value);
    suspend();
}

bool cycle_may_not_have_reached(uintptr_t word)
{
    const struct object *object = object_at(word & ADDRESS_MASK);
    if (!cycle.is_active || !arena_spans(address_of(object)))
        return false;
    const struct block *block = block_of(address_of(object));
    if (block->kind == BLOCK_FIXED)
        return !header_has(*own_header(object), HEADER_KEPT);
    return block->fate != FATE_NONE && !old_is_marked(block, object);
}

struct outcome cycle_end(void)
{
    shield.is_up = false;
    resume();
    do
        tracer_finish();
    while (add_next_gray());
    tables_finish();
    shield_close();
    destinations_close(SET_CYCLE);
    young_change_survivors(HEADER_HELD, 0);
    memos_forget();
    cycle.is_active = false;
    const size_t promoted = destinations.copied_bytes[SET_ORDINARY] - cycle.promoted_before;
    return (struct outcome){.copied_bytes =
                                destinations.copied_bytes[SET_CYCLE] - cycle.copied_before,
                            .root_bytes = cycle.root_bytes,
                            .live_bytes = excess(major_sweep(), promoted)};
}
