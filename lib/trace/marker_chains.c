/* The marker's loop for lists and trees of header-free cells, which lie in the order of their
 * links. */
#include "trace/marker_worker.h"

#include "heap/marks.h"

enum { CHAIN_OBJECTS = 256, SHORT_CHAIN_OBJECTS = 3 };

/* What a chain needs of a block of header-free cells. */
struct cells {
    uintptr_t start;
    size_t top;
    size_t indexed;
    size_t cell_bytes;
    uint64_t reciprocal;
    uint8_t *marks;
    uint8_t mark;
};

ALWAYS_INLINE struct cells cells_of(const struct block *block, bool program_runs)
{
    const size_t cell_bytes = block_cell_bytes(block);
    return (struct cells){.start = block_start(block),
                          .top = block->top,
                          .indexed = block->indexed,
                          .cell_bytes = cell_bytes,
                          .reciprocal = program_runs ? UINT32_MAX / (uint32_t)cell_bytes + 1 : 0,
                          .marks = mark_of(block_start(block)),
                          .mark = mark_for(0, cell_bytes)};
}

ALWAYS_INLINE bool cells_include(const struct cells *cells, uintptr_t word, bool program_runs)
{
    const size_t offset = word - cells->start;
    /* A pointer with a tag is left to the general loop. */
    if (offset >= cells->top || offset % WORD_BYTES != 0)
        return false;
    if (!program_runs)
        return true;
    return offset < cells->indexed ? bit_test(arena.starts, arena_bit(word))
                                   : (uint32_t)(offset * cells->reciprocal) < cells->reciprocal;
}

/* True if it was not marked before. */
ALWAYS_INLINE bool cells_mark(const struct cells *cells, uintptr_t word)
{
    uint8_t *const mark = cells->marks + ((word - cells->start) >> GRANULE_SHIFT);
    if (__atomic_load_n(mark, __ATOMIC_RELAXED) != 0)
        return false;
    __atomic_store_n(mark, cells->mark + (word / WORD_BYTES & 1), __ATOMIC_RELAXED);
    return true;
}

/* NULL unless the word is in a block that a chain can deal with. */
ALWAYS_INLINE const struct block *block_for_chain(uintptr_t word, bool program_runs)
{
    const struct block *block = arena_spans(word) ? block_of(word) : NULL;
    return block != NULL && block->kind == BLOCK_CELLS &&
                   (program_runs || block->fate == FATE_MARK) &&
                   !header_has(block->cell_header, HEADER_TAGGED) &&
                   block_cell_bytes(block) <= LONGEST_MARKED_WORDS * WORD_BYTES
               ? block
               : NULL;
}

/* Marks from the top slot for as long as it leads into one block of header-free cells, or to cells
 * with no pointers. Returns how many it has marked. The first child is followed without going
 * through the stack. */
ALWAYS_INLINE size_t follow_chain(struct worker *worker, const struct block *block,
                                  bool program_runs)
{
    const struct cells inner = cells_of(block, program_runs);
    struct cells leaves = {0};
    const uint32_t map = header_map(block->cell_header);
    const uint32_t first = (uint32_t)__builtin_ctz(map);
    uintptr_t *top = worker->top;
    const uintptr_t *const most = top + WORKER_STEP_WORDS - HEADER_MAP_WORDS;
    uintptr_t slot = *--top;
    size_t count = 0;
    size_t leaf_bytes = 0;
    for (;;) {
        const uintptr_t word = read_slot(slot);
        if (cells_include(&inner, word, program_runs)) {
            if (count == CHAIN_OBJECTS || top >= most)
                break;
            if (cells_mark(&inner, word)) {
                __builtin_prefetch((const void *)(word + NEAR_BYTES));
                count++;
                top = push_fields(top, word, map & (map - 1));
                slot = word + first * WORD_BYTES;
                if (read_slot(slot) != 0)
                    continue;
            }
        } else {
            if (UNLIKELY(!cells_include(&leaves, word, program_runs))) {
                const struct block *other = block_for_chain(word, program_runs);
                if (other == NULL || header_map(other->cell_header) != 0)
                    break;
                leaves = cells_of(other, program_runs);
                if (!cells_include(&leaves, word, program_runs))
                    break;
            }
            leaf_bytes += cells_mark(&leaves, word) ? leaves.cell_bytes : 0;
        }
        if (top == worker->stack || top[-1] % WORK_KINDS != WORK_SLOT) {
            slot = 0;
            break;
        }
        slot = *--top;
    }
    *top = slot;
    worker->top = top + (slot != 0);
    worker->marked_bytes += count * inner.cell_bytes + leaf_bytes;
    return count;
}

bool worker_try_chain(struct worker *worker)
{
    const bool program_runs = marker.partner == NULL;
    const uintptr_t work = worker->top[-1];
    const struct block *block =
        work % WORK_KINDS == WORK_SLOT ? block_for_chain(read_slot(work), program_runs) : NULL;
    if (block == NULL || header_map(block->cell_header) == 0)
        return false;
    const size_t count =
        program_runs ? follow_chain(worker, block, true) : follow_chain(worker, block, false);
    worker->follows_chains = count >= SHORT_CHAIN_OBJECTS;
    return true;
}
