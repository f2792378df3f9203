/* The old generation's part of the quarantine: see quarantine.h. */
#include "heap/quarantine.h"

#include "heap/commit.h"
#include "trap/pages.h"

/* Each closed block may cost two mappings. */
enum { FEW_BLOCKS = 32, MAX_BLOCKS = 512 };

struct closed_block {
    size_t index;
    struct header cell_header;
};

/* A ring, with the oldest at `first`. */
static struct {
    struct closed_block blocks[MAX_BLOCKS];
    size_t first;
    size_t count;
} queue NOT_A_ROOT;

static struct closed_block *queued(size_t position)
{
    return &queue.blocks[(queue.first + position) % MAX_BLOCKS];
}

static struct range pages_of(size_t index)
{
    const uintptr_t start = block_start(&arena.blocks[index]);
    return (struct range){start, start + BLOCK_BYTES};
}

/* Enough for all that one major collection empties, where there is room for that. */
static size_t capacity(void)
{
    const size_t room = smaller(commit.limit, arena.reserved_bytes) / 16 / BLOCK_BYTES;
    return smaller(smaller(FEW_BLOCKS + arena.used_blocks, MAX_BLOCKS), room);
}

static bool open_oldest(void)
{
    const size_t index = queued(0)->index;
    if (!quarantine_open(pages_of(index)))
        return false;
    queue.first++;
    queue.count--;
    arena_end_quarantine(&arena.blocks[index]);
    return true;
}

bool quarantine_block(const struct block *block)
{
    if (!quarantine_is_on() || capacity() == 0)
        return false;
    while (queue.count >= capacity())
        if (!open_oldest())
            return false;
    if (!quarantine_close(pages_of(block_index(block))))
        return false;
    *queued(queue.count++) = (struct closed_block){
        block_index(block), block_has_headers(block) ? (struct header){0} : block->cell_header};
    return true;
}

bool quarantine_open_blocks(void)
{
    const size_t before = queue.count;
    while (queue.count != 0 && open_oldest())
        continue;
    return queue.count != before;
}

void quarantine_release_blocks(size_t count)
{
    for (size_t position = 0; position < queue.count && count != 0; position++) {
        const size_t index = queued(position)->index;
        if (!bit_test(arena.resident, index))
            continue;
        if (!pages_release(pages_of(index).start, BLOCK_BYTES))
            return;
        bit_clear(arena.resident, index);
        commit_give(BLOCK_COST);
        count--;
    }
}

bool quarantine_has_block(uintptr_t address, struct header *cell_header)
{
    for (size_t position = 0; position < queue.count; position++) {
        if (range_holds(pages_of(queued(position)->index), address)) {
            *cell_header = queued(position)->cell_header;
            return true;
        }
    }
    return false;
}
