#include "heap/remembered.h"

_Static_assert(sizeof(((struct block *)0)->remembered_words) == 16,
               "the code here takes it to be two words");

/* Stores go all over the heap, so the bitmap is fetched this many entries ahead. */
enum { LOOK_AHEAD = 16 };

struct remembered remembered NOT_A_ROOT;

void remembered_add_entries(struct range entries)
{
    const uintptr_t base = arena.base;
    const size_t bytes = __atomic_load_n(&arena.bytes, __ATOMIC_ACQUIRE);
    const uint64_t *const bits = remembered_bits();
    for (const uintptr_t *entry = (const uintptr_t *)entries.start; (uintptr_t)entry < entries.end;
         entry++) {
        if ((uintptr_t)(entry + LOOK_AHEAD) < entries.end && entry[LOOK_AHEAD] - base < bytes)
            __builtin_prefetch(bits + (entry[LOOK_AHEAD] - base) / WORD_BYTES / 64, 1);
        const size_t offset = *entry - base;
        if (offset < bytes && UNLIKELY(!bit_test(bits, offset / WORD_BYTES)) &&
            arena_holds(*entry) && block_of(*entry)->kind != BLOCK_UNTYPED)
            remembered_add(*entry);
    }
}

static void prefetch_words(const struct block *block)
{
    for (size_t part = 0; part < COUNT_OF(block->remembered_words); part++)
        for (uint64_t in_use = block->remembered_words[part]; in_use != 0;)
            __builtin_prefetch(
                block_side_bits(block, SIDE_REMEMBERED) + part * 64 + bit_pop(&in_use), 1);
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
        if (next != NULL)
            prefetch_words(next);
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
