#include "heap/remembered.h"

_Static_assert(sizeof(((struct block *)0)->noted) == 16, "the code here takes it to be two words");

struct remembered remembered NOT_A_ROOT;

void remembered_add_entries(struct range entries)
{
    const uintptr_t base = arena.base;
    const size_t bytes = __atomic_load_n(&arena.bytes, __ATOMIC_ACQUIRE);
    const uint64_t *const notes = arena.notes;
    for (const uintptr_t *entry = (const uintptr_t *)entries.start; (uintptr_t)entry < entries.end;
         entry++) {
        const size_t offset = *entry - base;
        if (offset < bytes && UNLIKELY(!bit_test(notes, offset / WORD_BYTES)) &&
            arena_holds(*entry))
            remembered_add(*entry);
    }
}

void remembered_drain(void (*visit)(uintptr_t start, uint64_t bits))
{
    struct block *block = block_from_link(remembered.first_block);
    remembered.first_block = 0;
    for (struct block *next; block != NULL; block = next) {
        uint64_t *notes = block_bits(arena.notes, block);
        uint64_t noted[] = {block->noted[0], block->noted[1]};
        block->noted[0] = block->noted[1] = 0;
        next = block_from_link(block->next_noted);
        for (size_t part = 0; part < COUNT_OF(noted); part++) {
            while (noted[part] != 0) {
                const size_t word = part * 64 + bit_pop(&noted[part]);
                const uint64_t bits = notes[word];
                notes[word] = 0;
                if (visit != NULL)
                    visit(block_start(block) + word * 64 * WORD_BYTES, bits);
            }
        }
    }
}
