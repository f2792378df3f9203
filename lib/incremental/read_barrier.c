#include "incremental/read_barrier.h"

#include "trace/claim.h"
#include "trace/scan.h"
#include "trap/pages.h"
#include "trap/report.h"

/* A quarter of the usual vm.max_map_count. */
enum { MAX_PROTECTED_RUNS = 8192 };

/* How many slots ahead a spill fetches objects. */
enum { LOOK_AHEAD = 12 };

static struct {
    bool is_enabled;
    const struct block *exempt;
    uint32_t first_opened; /* the blocks that may need protecting when this pause ends */
    size_t protected_runs; /* each costs two mappings */
    uint64_t changes;
} barrier;

/* The kernel and trace functions cannot take a fault, so what they may read must stay open. A
 * pinned object is in a block that has a fate, and a copy with no pointers is in one that is never
 * gray. A block of fixed objects is protected only if one object fills it, and that one is safe. */
static bool can_protect(const struct block *block)
{
    if (!barrier.is_enabled || block == barrier.exempt)
        return false;
    if (block->kind != BLOCK_FIXED)
        return block->fate == FATE_NONE;
    if (block->cover == NULL)
        return false;
    const struct fixed_prefix *prefix = fixed_prefix(block->cover);
    return address_of(block->cover) + prefix->bytes >= block_start(block) + BLOCK_BYTES &&
           !prefix->is_promised_fixed && !type_has_trace(header_type(prefix->header)) &&
           (!header_is_struct_with_pointers(prefix->header) ||
            born_old_fields(block->cover, prefix->header).end <= block_start(block));
}

static void note_opened(struct block *block)
{
    if (block->is_opened)
        return;
    block->is_opened = true;
    block->next_opened = barrier.first_opened;
    barrier.first_opened = block_link(block);
}

bool read_barrier_cover(struct block *block)
{
    if (!can_protect(block))
        return false;
    note_opened(block);
    return true;
}

static void set_protected(struct block *block, bool is_protected)
{
    const size_t index = block_index(block);
    const size_t neighbours = (size_t)(index > 0 && block[-1].is_protected) +
                              (size_t)(index + 1 < arena_block_count() && block[1].is_protected);
    barrier.protected_runs += is_protected ? 1 - neighbours : neighbours - 1;
    block->is_protected = is_protected;
    __atomic_add_fetch(&barrier.changes, 1, __ATOMIC_RELAXED);
}

/* Opening one block in the middle of a run needs mappings, which may have run out. Opening the
 * whole run needs none. */
static void unprotect(struct block *block)
{
    struct block *first = block;
    struct block *last = block;
    if (!pages_open(block_start(block), BLOCK_BYTES)) {
        while (first > arena.blocks && first[-1].is_protected)
            first--;
        while (last + 1 < arena.blocks + arena_block_count() && last[1].is_protected)
            last++;
        if (!pages_open(block_start(first), (size_t)(last - first + 1) * BLOCK_BYTES))
            fatal("out of memory: the system will not unprotect a block of the heap");
    }
    for (; first <= last; first++) {
        set_protected(first, false);
        note_opened(first);
    }
}

void read_barrier_enable(bool is_enabled)
{
    arena.unprotect = unprotect;
    barrier.is_enabled = is_enabled;
}

void read_barrier_exempt(const struct block *block)
{
    barrier.exempt = block;
}

uint64_t read_barrier_changes(void)
{
    return __atomic_load_n(&barrier.changes, __ATOMIC_RELAXED);
}

static bool leave_gray(struct tracer *tracer, const struct slot *slot)
{
    const uintptr_t address = (uintptr_t)slot;
    if (!arena_holds(address) || !read_barrier_cover(block_of(address)))
        return false;
    gray_add(&tracer->gray, GRAY_LAZY, (struct range){address, address + WORD_BYTES});
    return true;
}

/* A copy that can be left gray is not even looked at. */
static void trace_shallowly(struct tracer *tracer, struct slot *slot)
{
    const struct claim claimed = claim(tracer, slot, TRACE_OLD, SHORT_CIRCUIT_INDIRECTIONS);
    if (claimed.object == NULL || !header_has_pointers(claimed.header))
        return;
    struct block *block = block_of(address_of(claimed.object));
    if (block->kind != BLOCK_FIXED && read_barrier_cover(block))
        gray_add(&tracer->gray, GRAY_LAZY, object_range(claimed.object, claimed.header));
    else
        tracer_scan(tracer, claimed.object, claimed.header);
}

/* The slots deepest in the stack are listed first, so the next step takes up where this one ended.
 */
void read_barrier_spill_stack(struct tracer *tracer)
{
    struct slot **const top = tracer->top;
    tracer->top = tracer->stack;
    for (struct slot **entry = tracer->stack; entry < top; entry++)
        if (!leave_gray(tracer, *entry))
            *tracer->top++ = *entry;
    while (tracer->top != tracer->stack) {
        struct slot *slot = *--tracer->top;
        if (tracer->top >= tracer->stack + LOOK_AHEAD) {
            const uintptr_t address = tracer->top[-LOOK_AHEAD]->word & ADDRESS_MASK;
            __builtin_prefetch((const void *)(address - HEADER_BYTES), 1);
            __builtin_prefetch((const void *)(address + 4 * WORD_BYTES));
            __builtin_prefetch(arena.starts + arena_bit(address) / 64, 1);
        }
        if (!leave_gray(tracer, slot))
            trace_shallowly(tracer, slot);
    }
}

bool read_barrier_protect(void)
{
    bool is_closed = true;
    while (barrier.first_opened != 0) {
        struct block *block = block_from_link(barrier.first_opened);
        barrier.first_opened = block->next_opened;
        block->is_opened = false;
        if (!block_is_gray(block) || block->is_protected)
            continue;
        is_closed = is_closed && barrier.protected_runs < MAX_PROTECTED_RUNS &&
                    pages_guard(block_start(block), BLOCK_BYTES);
        if (is_closed)
            set_protected(block, true);
    }
    return is_closed;
}
