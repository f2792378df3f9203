#include "heap/holes.h"

#include "heap/old.h"
#include "heap/untyped.h"

/* A fuller block does not repay the search. */
#define MIN_FREE_BYTES (BLOCK_BYTES / 4)

/* But a block that never moves has no other way to give up its holes. */
#define MIN_FREE_FIXED_BYTES (BLOCK_BYTES / 32)

/* The least that an object with a header takes. */
#define MIN_CELL_BYTES (2 * WORD_BYTES)

static struct {
    uint32_t first_headed;
    uint32_t first_fixed;
    uint32_t first_searched; /* headed blocks that have no large hole left */
    size_t bytes;
} holes;

static size_t free_bytes(const struct block *block)
{
    return BLOCK_BYTES - block->live;
}

static void push(uint32_t *list, struct block *block)
{
    if (free_bytes(block) < (block->never_moves ? MIN_FREE_FIXED_BYTES : MIN_FREE_BYTES))
        return;
    block->next_with_holes = *list;
    *list = block_link(block);
    holes.bytes += free_bytes(block);
}

static struct block *pop(uint32_t *list)
{
    struct block *block = block_from_link(*list);
    if (block == NULL)
        return NULL;
    *list = block->next_with_holes;
    holes.bytes -= free_bytes(block);
    old_index(block);
    return block;
}

/* The lowest blocks are filled first, so that the highest may empty. Writing to a block that is
 * shared with the parent process would cost a copy of its pages. */
void holes_list_block(struct block *block, bool for_promotion)
{
    if (block->never_moves)
        push(&holes.first_fixed, block);
    else if (!for_promotion || block->is_inherited || block->holds_run || !block_is_movable(block))
        return;
    else if (block->kind == BLOCK_HEADED)
        push(&holes.first_headed, block);
    else if (header_type(block->cell_header)->census.cell_class != 0)
        push(&header_type(block->cell_header)->census.first_with_holes, block);
}

void holes_list_blocks(bool for_promotion)
{
    for (size_t i = arena_block_count(); i-- > 0;)
        holes_list_block(&arena.blocks[i], for_promotion);
}

void holes_forget(void)
{
    for (size_t i = 1; holes.bytes != 0 && i < types.count; i++)
        types.table[i]->census.first_with_holes = 0;
    holes.first_headed = holes.first_searched = holes.first_fixed = 0;
    holes.bytes = 0;
}

size_t holes_bytes(void)
{
    return holes.bytes + untyped.free_bytes;
}

struct block *holes_take_cells(struct type *type)
{
    return pop(&type->census.first_with_holes);
}

struct block *holes_take_headed(bool for_small_objects)
{
    return pop(for_small_objects && holes.first_searched != 0 ? &holes.first_searched
                                                              : &holes.first_headed);
}

struct block *holes_take_fixed(void)
{
    return pop(&holes.first_fixed);
}

void holes_give_back(struct block *block)
{
    push(&holes.first_searched, block);
}

/* The starts in `word` that are followed by `gap` - 1 clear bits, where `gap` is from 2 to 64. Bits
 * beyond the word count as clear. */
static uint64_t starts_before_gaps(uint64_t word, size_t gap)
{
    uint64_t blocked = word >> 1;
    size_t covered = 1;
    for (; 2 * covered < gap; covered *= 2)
        blocked |= blocked >> covered;
    return word & ~(blocked | blocked >> (gap - 1 - covered));
}

/* An object's size is looked up only if the next one starts far enough on to leave room. */
struct range holes_next(struct block *block, uintptr_t from, size_t bytes)
{
    const uintptr_t base = block_start(block);
    const uint64_t *starts = block_bits(arena.starts, block);
    const bool has_headers = block->kind == BLOCK_HEADED;
    const size_t least = has_headers ? MIN_CELL_BYTES : block_cell_bytes(block);
    const size_t gap = smaller((least + bytes) / WORD_BYTES, 64);
    const size_t first = bit_next(starts, (from - base) / WORD_BYTES, BLOCK_WORDS, true);
    if (base + first * WORD_BYTES - from >= bytes)
        return (struct range){from, base + first * WORD_BYTES};
    uint64_t wanted = UINT64_MAX << first % 64;
    for (size_t word = first / 64; word < BLOCK_BITMAP_WORDS; word++, wanted = UINT64_MAX) {
        if (has_headers)
            for (size_t line = 0; line < 64 * WORD_BYTES; line += 64)
                __builtin_prefetch((const void *)(base + (word + 2) * 64 * WORD_BYTES + line), 1);
        for (uint64_t bits = starts_before_gaps(starts[word], gap) & wanted; bits != 0;) {
            const size_t bit = word * 64 + bit_pop(&bits);
            const uintptr_t cell = base + bit * WORD_BYTES;
            const uintptr_t next = base + bit_next(starts, bit + 1, BLOCK_WORDS, true) * WORD_BYTES;
            if (next - cell < least + bytes)
                continue;
            const uintptr_t end =
                cell + (has_headers ? header_cell_bytes(*(const struct header *)cell) : least);
            if (next - end >= bytes)
                return (struct range){end, next};
        }
    }
    return (struct range){0, 0};
}
