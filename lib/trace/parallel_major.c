#include "trace/parallel_major.h"

#include "heap/marks.h"
#include "heap/old.h"
#include "heap/untyped.h"
#include "trace/marker.h"
#include "trace/sharing.h"
#include "trace/work.h"

/* A profile needs the tracer's own loops, and a compaction has no memory to spare.
 */
void parallel_major_begin(struct tracer *tracer)
{
    tracer->is_shared =
        tracer->hooks.count == NULL && !tracer->reverses_pointers && marker_begin_beside(tracer);
}

static void each_start(struct block *block, void (*visit)(struct object *object))
{
    const uint64_t *const starts = block_bits(arena.starts, block);
    for (size_t bit = 0; (bit = bit_next(starts, bit, BLOCK_WORDS, true)) < BLOCK_WORDS; bit++)
        visit(old_object(block, block_start(block) + bit * WORD_BYTES));
}

static void give_mark(struct object *object)
{
    const uintptr_t address = address_of(object);
    marks_set(address, header_cell_bytes(old_header(object)) -
                           !block_has_headers(block_of(address)) * HEADER_BYTES);
}

static void take_fixed_mark(struct object *object)
{
    struct header *header = own_header(object);
    if (!marks_include(object))
        return;
    *mark_of(address_of(object)) = 0;
    if (header_is_ambiguous(*header) && !header_has(*header, HEADER_MARKED))
        __atomic_add_fetch(&untyped.ambiguous_bytes, object_bytes(object, *header),
                           __ATOMIC_RELAXED);
    header->bits |= HEADER_MARKED;
}

static void join_marks(size_t index)
{
    struct block *block = &arena.blocks[index];
    if (block->kind == BLOCK_FIXED) {
        each_start(block, take_fixed_mark);
    } else if (block->kind == BLOCK_UNTYPED) {
        untyped_take_marks(block);
    } else if (block->fate == FATE_MARK) {
        if (block->has_marks)
            each_start(block, give_mark);
        marks_become_starts(block);
        block->has_marks = block->live != 0;
    }
}

size_t parallel_major_finish(struct tracer *tracer)
{
    tracer_finish(tracer);
    marker_work(UINT64_MAX, SIZE_MAX);
    const size_t helped_bytes = marker_helped_bytes();
    marker_end();
    tracer->is_shared = false;
    sharing_for_each(arena_block_count(), join_marks);
    return helped_bytes;
}
