#include "collect/tethers.h"

#include "heap/old.h"
#include "heap/types.h"
#include "heap/untyped.h"
#include "heap/young.h"

/* The byte before an object is in its header, so this finds it from its start to its end. */
static struct object *young_at(uintptr_t word)
{
    const uintptr_t address = types.tags_in_use ? word & ADDRESS_MASK : word;
    return is_young(address - 1) && address <= ADDRESS_MASK ? young_find(address - 1) : NULL;
}

static void pin_young_in(struct range range, void *unused)
{
    (void)unused;
    const uintptr_t mask = nursery.mask;
    const uintptr_t base = nursery.base;
    for (const uintptr_t *word = (const uintptr_t *)range.start; (uintptr_t)word < range.end;
         word++) {
        if (LIKELY((*word & mask) != base))
            continue;
        struct object *object = young_at(*word);
        if (object != NULL && !header_has(*own_header(object), HEADER_MARKED))
            young_mark(object);
    }
}

void tethers_pin_young(void)
{
    if (!nursery_is_settled())
        untyped_each_ambiguous(pin_young_in, NULL);
}

static void tether_block_at(uintptr_t address)
{
    if (arena_spans(address) && block_is_movable(block_of(address)))
        old_save_starts(block_of(address));
}

static void tether_in(struct range range, void *unused)
{
    (void)unused;
    for (const uintptr_t *word = (const uintptr_t *)range.start; (uintptr_t)word < range.end;
         word++) {
        const uintptr_t address = *word & ADDRESS_MASK;
        struct object *young = is_young(address) ? young_at(*word) : NULL;
        if (young != NULL)
            young_tether(young);
        tether_block_at(address);
        if (address % BLOCK_BYTES == 0) /* it may be just past the last object of a block */
            tether_block_at(address - 1);
    }
}

static bool has_objects_that_move(void)
{
    FOR_EACH_BLOCK (block)
        if (block_is_movable(block) && !block->never_moves)
            return true;
    return !nursery_is_settled();
}

void tethers_find(void)
{
    if (untyped.ambiguous_bytes != 0 && has_objects_that_move())
        untyped_each_ambiguous(tether_in, NULL);
    untyped.ambiguous_bytes = 0; /* the trace and the sweep count them again */
}

void tethers_forget(void)
{
    if (arena.blocks_with_saved_starts != 0)
        FOR_EACH_BLOCK (block)
            block->has_saved_starts = false;
    arena.blocks_with_saved_starts = 0;
}
