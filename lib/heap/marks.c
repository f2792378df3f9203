#include "heap/marks.h"

#include "trap/pages.h"

#include <string.h>

#define EACH_BYTE(value) (0x0101010101010101U * (value))

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "eight marks are read as one word");

/* The low two bits of each byte, side by side. */
static uint64_t gather_places(uint64_t marks)
{
    marks &= EACH_BYTE(3);
    marks = (marks | marks >> 6) & 0x000f000f000f000f;
    return marks * 0x0001001001001000 >> 48;
}

static size_t sum_bytes(uint64_t bytes)
{
    return ((bytes & 0x00ff00ff00ff00ff) + (bytes >> 8 & 0x00ff00ff00ff00ff)) *
               0x0001000100010001 >>
           48;
}

void marks_become_starts(struct block *block)
{
    enum { PARTS = 4, PART_BITS = 16 };
    const uintptr_t start = block_start(block);
    uint64_t *const marks = (uint64_t *)mark_of(start);
    uint64_t *const starts = block_bits(arena.starts, block);
    const bool has_headers = block_has_headers(block);
    size_t words = 0;
    uint64_t above = 0;
    for (size_t word = BLOCK_BITMAP_WORDS; word-- > 0;) {
        uint64_t *const parts = marks + word * PARTS;
        uint64_t objects = 0;
        if ((parts[0] | parts[1] | parts[2] | parts[3]) != 0) {
            uint64_t sizes = 0;
#pragma GCC unroll 4
            for (size_t part = 0; part < PARTS; part++) {
                objects |= gather_places(parts[part]) << part * PART_BITS;
                sizes += parts[part] >> MARK_SIZE_SHIFT & EACH_BYTE(LONGEST_MARKED_WORDS);
                parts[part] = 0;
            }
            words += sum_bytes(sizes);
        }
        /* A cell with a header starts a word before its object. */
        starts[word] = has_headers ? objects >> 1 | above << 63 : objects;
        above = objects;
    }
    block->starts_in_use = true;
    block->indexed = block->top;
    block->live = (uint32_t)(words * WORD_BYTES);
}

bool marks_are_in(const struct block *block)
{
    const uint8_t *const marks = mark_of(block_start(block));
    return marks[0] != 0 || memcmp(marks, marks + 1, BLOCK_MARK_BYTES - 1) != 0;
}

void marks_each(void (*visit)(const struct object *object))
{
    for (uintptr_t at = arena.base; arena_spans(at); at += (size_t)1 << GRANULE_SHIFT)
        if (*mark_of(at) % (1 << MARK_SIZE_SHIFT) != 0)
            visit(object_at(at + (*mark_of(at) >> 1 & 1) * WORD_BYTES));
}

void marks_forget(void)
{
    const size_t bytes = align_up(arena_block_count() * BLOCK_MARK_BYTES, pages_size());
    if (!pages_release((uintptr_t)arena.marks, bytes))
        memset(arena.marks, 0, bytes);
}
