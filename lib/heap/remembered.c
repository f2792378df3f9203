#include "heap/remembered.h"

_Static_assert(sizeof(((struct block *)0)->remembered_words) == 16,
               "the code here takes it to be two words");

struct remembered remembered NOT_A_ROOT;

void remembered_add_entries(struct range entries)
{
    const uintptr_t base = arena.base;
    const size_t bytes = __atomic_load_n(&arena.bytes, __ATOMIC_ACQUIRE);
    const uint64_t *const bits = remembered_bits();
    for (const uintptr_t *entry = (const uintptr_t *)entries.start; (uintptr_t)entry < entries.end;
         entry++) {
        const size_t offset = *entry - base;
        if (offset < bytes && UNLIKELY(!bit_test(bits, offset / WORD_BYTES)) && arena_holds(*entry))
            remembered_add(*entry);
    }
}

void remembered_drain(void (*visit)(uintptr_t start, uint64_t bits, void *data), void *data)
{
    struct block *block = block_from_link(remembered.first_block);
    remembered.first_block = 0;
    for (struct block *next; block != NULL; block = next) {
        uint64_t *words = block_side_bits(block, SIDE_REMEMBERED);
        uint64_t in_use[] = {block->remembered_words[0], block->remembered_words[1]};
        block->remembered_words[0] = block->remembered_words[1] = 0;
        next = block_from_link(block->next_remembered);
        for (size_t part = 0; part < COUNT_OF(in_use); part++) {
            while (in_use[part] != 0) {
                const size_t word = part * 64 + bit_pop(&in_use[part]);
                const uint64_t bits = words[word];
                words[word] = 0;
                if (visit != NULL)
                    visit(block_start(block) + word * 64 * WORD_BYTES, bits, data);
            }
        }
    }
}
