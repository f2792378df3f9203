#include "heap/fresh.h"

static uint32_t first_fresh;

void fresh_continue(const struct destination *destination)
{
    if (destination->limit == 0)
        return;
    struct block *block = block_of(destination->limit - 1);
    block->next_fresh = first_fresh;
    first_fresh = block_link(block);
}

void fresh_sync(const struct destination *destination)
{
    if (destination->limit != 0)
        block_of(destination->limit - 1)->top =
            (uint32_t)(BLOCK_BYTES - (destination->limit -
                                      __atomic_load_n(&destination->next, __ATOMIC_ACQUIRE)));
}

void fresh_close(struct destination *destination)
{
    fresh_sync(destination);
    *destination = (struct destination){0, 0};
}

bool fresh_open(struct destination *destination)
{
    struct block *block = arena_take(1, BLOCK_HEADED, NULL);
    if (block == NULL)
        return false;
    fresh_close(destination);
    block->has_born_old = arena.has_born_old = true;
    *destination = (struct destination){block_start(block), block_start(block) + BLOCK_BYTES};
    fresh_continue(destination);
    return true;
}

void fresh_drain(void (*visit)(struct range cells))
{
    while (first_fresh != 0) {
        struct block *block = block_from_link(first_fresh);
        first_fresh = block->next_fresh;
        if (visit != NULL)
            visit((struct range){block_start(block) + block->fresh_from,
                                 block_start(block) + block->top});
        block->fresh_from = block->top;
    }
}
