#include "heap/pretenured.h"

static uint32_t first_pretenured;

void pretenured_continue(const struct destination *destination)
{
    if (destination->limit == 0)
        return;
    struct block *block = block_of(destination->limit - 1);
    block->next_pretenured = first_pretenured;
    first_pretenured = block_link(block);
}

void pretenured_sync(const struct destination *destination)
{
    if (destination->limit != 0)
        block_of(destination->limit - 1)->top =
            (uint32_t)(BLOCK_BYTES - (destination->limit -
                                      __atomic_load_n(&destination->next, __ATOMIC_ACQUIRE)));
}

void pretenured_close(struct destination *destination)
{
    pretenured_sync(destination);
    if (destination->limit != 0)
        block_of(destination->limit - 1)->holds_run = false;
    *destination = (struct destination){0, 0};
}

bool pretenured_open(struct destination *destination, bool is_run)
{
    struct block *block = arena_take(1, BLOCK_HEADED, NULL);
    if (block == NULL)
        return false;
    pretenured_close(destination);
    block->holds_run = is_run;
    block->has_born_old = arena.has_born_old = true;
    *destination = (struct destination){block_start(block), block_start(block) + BLOCK_BYTES};
    pretenured_continue(destination);
    return true;
}

void pretenured_drain(void (*visit)(struct range cells, void *data), void *data)
{
    while (first_pretenured != 0) {
        struct block *block = block_from_link(first_pretenured);
        first_pretenured = block->next_pretenured;
        if (visit != NULL)
            visit((struct range){block_start(block) + block->scanned_to,
                                 block_start(block) + block->top},
                  data);
        block->scanned_to = block->top;
    }
}
