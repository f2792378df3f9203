#include "trace/ambiguous_words.h"

#include "heap/young.h"
#include "trace/claim.h"
#include "trace/marker.h"
#include "trace/scan.h"

/* Words are gathered so many at a time. */
enum { BATCH_WORDS = 256 };

/* Cells that point at each other mostly lie near each other, one way or the other. */
enum { NEAR_BYTES = 1024 };

/* What a scan keeps in registers. */
struct heap {
    uintptr_t base;
    size_t bytes;
    struct block *blocks;
    struct group_marks *marks;
    uintptr_t address_mask;
};

static struct heap current_heap(void)
{
    return (struct heap){arena.base, arena.bytes, arena.blocks,
                         (struct group_marks *)arena.side_bits,
                         types.tags_in_use ? ADDRESS_MASK : UINTPTR_MAX};
}

static void enqueue(struct tracer *tracer, struct block *block)
{
    block->is_listed_gray = true;
    block->next_gray = 0;
    if (tracer->untyped_first == NULL)
        tracer->untyped_first = block;
    else
        tracer->untyped_last->next_gray = block_link(block);
    tracer->untyped_last = block;
}

/* `offset` is from the arena's base. */
ALWAYS_INLINE void mark_cell(struct tracer *tracer, const struct heap *heap, struct block *block,
                             size_t offset)
{
    const size_t cell = untyped_cell_number(block, offset);
    struct group_marks *marks =
        heap->marks + (offset >> BLOCK_SHIFT) * (BLOCK_BITMAP_WORDS / 2) + cell / GROUP_CELLS;
    const uint64_t bit = marks->unmarked & bit_mask(cell);
    if (bit == 0)
        return;
    marks->unmarked ^= bit;
    if (UNLIKELY(tracer->reports_claims)) {
        struct object *object = untyped_find(block, offset);
        tracer->hooks.claimed(tracer, object, object);
    }
    if (!header_has(block->cell_header, HEADER_AMBIGUOUS))
        return;
    marks->gray |= bit;
    block->gray_groups |= bit_mask(cell / GROUP_CELLS);
    __builtin_prefetch((const void *)(heap->base + offset));
    if (!block->is_listed_gray)
        enqueue(tracer, block);
}

void ambiguous_mark_cell(struct tracer *tracer, struct block *block, uintptr_t address)
{
    const struct heap heap = current_heap();
    mark_cell(tracer, &heap, block, address - heap.base);
}

bool ambiguous_cell_is_marked(const struct block *block, const struct object *object)
{
    const size_t cell = untyped_cell_number(block, address_of(object));
    return (untyped_marks(block)[cell / GROUP_CELLS].unmarked & bit_mask(cell)) == 0;
}

static void reach_object(struct tracer *tracer, const struct object *object)
{
    if (object == NULL)
        return;
    const struct claim claimed =
        claim(tracer, &(struct slot){address_of(object)}, TRACE_ALL, KEEP_INDIRECTIONS);
    if (claimed.object != NULL)
        tracer_scan(tracer, claimed.object, claimed.header);
}

/* Where a header-free cell or a block ends, another begins. So the address may stand for two
 * objects. */
static void reach_old(struct tracer *tracer, uintptr_t address)
{
    struct block *block = arena_spans(address) ? block_of(address) : NULL;
    if (block != NULL && block->kind == BLOCK_UNTYPED)
        ambiguous_mark_cell(tracer, block, address);
    else if (block != NULL && (block->kind == BLOCK_FIXED || block->has_saved_starts))
        reach_object(tracer, old_referent(address));
    const struct block *before = arena_spans(address - 1) ? block_of(address - 1) : NULL;
    if (before != NULL && before->has_saved_starts &&
        (before != block || before->kind == BLOCK_CELLS))
        reach_object(tracer, old_referent(address - 1));
}

/* A word that was not there when objects were tethered, having been written by the kernel since,
 * may find nothing. */
static NOINLINE void reach_other(struct tracer *tracer, uintptr_t address)
{
    if (is_young_and_movable(address))
        reach_object(tracer, young_find_tethered(address - 1));
    else if (is_young(address))
        reach_object(tracer, young_find(address - 1));
    else
        reach_old(tracer, address);
}

ALWAYS_INLINE void reach(struct tracer *tracer, const struct heap *heap, uintptr_t word)
{
    const size_t offset = (word & heap->address_mask) - heap->base;
    if (LIKELY(offset < heap->bytes) && LIKELY(offset % BLOCK_BYTES != 0) &&
        LIKELY(heap->blocks[offset >> BLOCK_SHIFT].kind == BLOCK_UNTYPED))
        mark_cell(tracer, heap, &heap->blocks[offset >> BLOCK_SHIFT], offset);
    else if (offset <= heap->bytes || UNLIKELY(is_young(word)))
        reach_other(tracer, word & heap->address_mask);
}

/* Which words are pointers is hard to predict, so a first pass with no branch drops the small
 * numbers and NULL. */
ALWAYS_INLINE size_t gather(uintptr_t *into, size_t count, const uintptr_t *words, size_t length,
                            uintptr_t least)
{
    for (size_t i = 0; i < length; i += 2) {
        into[count] = words[i];
        count += words[i] >= least;
        into[count] = words[i + 1];
        count += words[i + 1] >= least;
    }
    return count;
}

ALWAYS_INLINE void reach_all(struct tracer *tracer, const struct heap *heap, const uintptr_t *words,
                             size_t count)
{
    for (size_t i = 0; i < count; i++)
        reach(tracer, heap, words[i]);
}

void ambiguous_trace_words(struct tracer *tracer, struct range words)
{
    const struct heap heap = current_heap();
    reach_all(tracer, &heap, (const uintptr_t *)words.start, range_bytes(words) / WORD_BYTES);
}

ALWAYS_INLINE void scan_block(struct tracer *tracer, const struct heap *heap, struct block *block)
{
    const uintptr_t least = smaller(arena.base, nursery.base);
    const size_t length = block_cell_bytes(block) / WORD_BYTES;
    const uintptr_t *const first = (const uintptr_t *)block_start(block);
    struct group_marks *const marks = untyped_marks(block);
    uintptr_t batch[BATCH_WORDS + MAX_UNTYPED_CELL_BYTES / WORD_BYTES];
    while (block->gray_groups != 0) {
        size_t count = 0;
        for (uint64_t groups = block->gray_groups; groups != 0;) {
            const size_t group = bit_pop(&groups);
            block->gray_groups &= ~bit_mask(group);
            uint64_t cells = marks[group].gray;
            marks[group].gray = 0;
            do {
                const uintptr_t *words = first + (group * GROUP_CELLS + bit_pop(&cells)) * length;
                __builtin_prefetch((const char *)words + NEAR_BYTES);
                __builtin_prefetch((const char *)words - NEAR_BYTES);
                count = gather(batch, count, words, length, least);
                if (UNLIKELY(count >= BATCH_WORDS)) {
                    reach_all(tracer, heap, batch, count);
                    count = 0;
                }
            } while (cells != 0);
        }
        reach_all(tracer, heap, batch, count);
    }
}

static void pass_to_marker(struct block *block)
{
    while (block->gray_groups != 0) {
        const size_t group = bit_pop(&block->gray_groups);
        for (uint64_t *cells = &untyped_marks(block)[group].gray; *cells != 0;)
            marker_add_word(block_start(block) +
                            (group * GROUP_CELLS + bit_pop(cells)) * block_cell_bytes(block));
    }
}

bool ambiguous_drain(struct tracer *tracer)
{
    const struct heap heap = current_heap();
    const bool had_work = tracer->untyped_first != NULL;
    while (tracer->untyped_first != NULL) {
        struct block *block = tracer->untyped_first;
        tracer->untyped_first = block_from_link(block->next_gray);
        if (tracer->is_shared)
            pass_to_marker(block);
        else
            scan_block(tracer, &heap, block);
        block->is_listed_gray = false;
    }
    return had_work;
}
