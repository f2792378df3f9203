#include "trace/gray.h"

void gray_add(struct gray_lists *lists, enum gray_list list, struct range slots)
{
    struct block *block = block_of(slots.start);
    const size_t start = (slots.start - block_start(block)) / WORD_BYTES;
    const size_t end = (slots.end - block_start(block)) / WORD_BYTES;
    block->gray_start =
        (uint16_t)(block_is_gray(block) ? smaller(block->gray_start, start) : start);
    block->gray_end = (uint16_t)larger(block->gray_end, end);
    if (block->is_listed_gray)
        return;
    block->is_listed_gray = true;
    block->next_gray = lists->heads[list];
    lists->heads[list] = block_link(block);
}

struct block *gray_pop(struct gray_lists *lists, enum gray_list list)
{
    while (lists->heads[list] != 0) {
        struct block *block = block_from_link(lists->heads[list]);
        lists->heads[list] = block->next_gray;
        block->is_listed_gray = false;
        if (block_is_gray(block))
            return block;
    }
    return NULL;
}

struct range gray_range(const struct block *block)
{
    return (struct range){block_start(block) + block->gray_start * WORD_BYTES,
                          block_start(block) + block->gray_end * WORD_BYTES};
}

struct range gray_take(struct block *block)
{
    const struct range range = gray_range(block);
    block->gray_start = block->gray_end = 0;
    return range;
}
