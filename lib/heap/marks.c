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
    marks = (marks | marks >> 12) & 0x000000ff000000ff;
    return (marks | marks >> 24) & 0xffff;
}

/* The words in the cells of eight marks, which are of the addresses from `start` on. */
static size_t sum_sizes(uint64_t marks, uintptr_t start)
{
    const uint64_t sizes = marks >> MARK_SIZE_SHIFT & EACH_BYTE(LONGEST_MARKED_WORDS);
    size_t words = ((sizes + (sizes >> 8)) & 0x00ff00ff00ff00ff) * 0x0001000100010001 >> 48;
    for (uint64_t longest = (sizes + EACH_BYTE(1)) & EACH_BYTE(LONGEST_MARKED_WORDS + 1);
         UNLIKELY(longest != 0);) {
        const size_t index = bit_pop(&longest) / 8;
        const uintptr_t object =
            start + (index << GRANULE_SHIFT) + (marks >> (8 * index + 1) & 1) * WORD_BYTES;
        words +=
            header_cell_bytes(*own_header(object_at(object))) / WORD_BYTES - LONGEST_MARKED_WORDS;
    }
    return words;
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
            for (size_t part = 0; part < PARTS; part++) {
                objects |= gather_places(parts[part]) << part * PART_BITS;
                words +=
                    sum_sizes(parts[part], start + (word * 64 + part * PART_BITS) * WORD_BYTES);
                parts[part] = 0;
            }
        }
        /* A cell with a header starts a word before its object. */
        starts[word] = has_headers ? objects >> 1 | above << 63 : objects;
        above = objects;
    }
    block->starts_in_use = true;
    block->indexed = block->top;
    block->live = (uint32_t)(words * WORD_BYTES);
}

void marks_each(void (*visit)(const struct object *object))
{
    for (uintptr_t at = arena.base; arena_spans(at); at += (size_t)1 << GRANULE_SHIFT)
        if (*mark_of(at) != 0)
            visit(object_at(at + (*mark_of(at) >> 1 & 1) * WORD_BYTES));
}

void marks_forget(void)
{
    const size_t bytes = align_up(arena_block_count() * BLOCK_MARK_BYTES, pages_size());
    if (!pages_release((uintptr_t)arena.marks, bytes))
        memset(arena.marks, 0, bytes);
}
