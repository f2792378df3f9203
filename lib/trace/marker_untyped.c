/* The marker's loops for the words of untyped objects. They have no barrier, so these run only in a
 * whole major collection. */
#include "trace/marker_worker.h"

#include "heap/marks.h"
#include "heap/untyped.h"

enum { BATCH_WORDS = 128 };

/* A word that may hold a typed object which could have moved is for the partner, which knows what
 * has been tethered. That includes one just past the last object of a block. */
static NOINLINE void reach_other(struct worker *worker, uintptr_t address)
{
    const bool is_tethered = (arena_spans(address) && block_of(address)->has_saved_starts) ||
                             (arena_spans(address - 1) && block_of(address - 1)->has_saved_starts);
    if (is_tethered || is_young(address))
        worker_set_aside(worker, ASIDE_FOREIGN_WORDS, address);
    if (arena_spans(address) && block_of(address)->kind >= BLOCK_FIXED)
        worker_reach(worker, address);
}

/* The stack has room for one piece of work for each word. */
static void reach_all(struct worker *worker, const uintptr_t *words, size_t count)
{
    const uintptr_t base = arena.base;
    const size_t bytes = __atomic_load_n(&arena.bytes, __ATOMIC_ACQUIRE);
    const struct block *const blocks = arena.blocks;
    const uint64_t *const allocated = arena.starts;
    uint8_t *const marks = arena.marks;
    const uintptr_t mask = types.tags_in_use ? ADDRESS_MASK : UINTPTR_MAX;
    uintptr_t *top = worker->top;
    size_t marked_bytes = 0;
    for (size_t i = 0; i < count; i++) {
        /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): it loses `count` */
        const size_t offset = (words[i] & mask) - base;
        const size_t index = offset >> BLOCK_SHIFT;
        if (UNLIKELY(offset >= bytes || offset % BLOCK_BYTES == 0 ||
                     blocks[index].kind != BLOCK_UNTYPED)) {
            if (offset > bytes && !is_young(words[i]))
                continue;
            worker->top = top;
            reach_other(worker, words[i] & mask);
            top = worker->top;
            continue;
        }
        const size_t cell = untyped_cell_number(&blocks[index], offset);
        const size_t cell_bytes = block_cell_bytes(&blocks[index]);
        const size_t start = (index << BLOCK_SHIFT) + cell * cell_bytes;
        if (__atomic_load_n(&marks[start >> GRANULE_SHIFT], __ATOMIC_RELAXED) != 0 ||
            !bit_test(allocated + index * BLOCK_BITMAP_WORDS, cell))
            continue;
        __atomic_store_n(&marks[start >> GRANULE_SHIFT], 1, __ATOMIC_RELAXED);
        marked_bytes += cell_bytes;
        *top = base + start + WORK_WORDS;
        if (header_has(blocks[index].cell_header, HEADER_AMBIGUOUS)) {
            __builtin_prefetch((const void *)(base + start));
            top++;
        }
    }
    worker->top = top;
    worker->marked_bytes += marked_bytes;
}

void worker_scan_words(struct worker *worker, struct range words)
{
    for (; words.start < words.end; words.start += BATCH_WORDS * WORD_BYTES) {
        worker_make_room(worker);
        reach_all(worker, (const uintptr_t *)words.start,
                  smaller(range_bytes(words) / WORD_BYTES, BATCH_WORDS));
    }
}

/* As in ambiguous_words.c, a first pass with no branch drops the small numbers and NULL. */
void worker_scan_cells(struct worker *worker)
{
    const uintptr_t least = smaller(arena.base, nursery.base);
    uintptr_t batch[BATCH_WORDS + MAX_UNTYPED_CELL_BYTES / WORD_BYTES];
    uintptr_t *top = worker->top;
    size_t count = 0;
    do {
        const uintptr_t *words = (const uintptr_t *)(*--top - WORK_WORDS);
        __builtin_prefetch((const char *)words + NEAR_BYTES);
        __builtin_prefetch((const char *)words - NEAR_BYTES);
        for (size_t i = block_cell_bytes(block_of((uintptr_t)words)) / WORD_BYTES; i-- > 0;) {
            batch[count] = words[i];
            count += words[i] >= least;
        }
    } while (count < BATCH_WORDS / 4 && top != worker->stack && top[-1] % WORK_KINDS == WORK_WORDS);
    worker->top = top;
    for (size_t done = 0; done < count; done += BATCH_WORDS) {
        worker_make_room(worker);
        reach_all(worker, batch + done, smaller(count - done, BATCH_WORDS));
    }
}
