#include "heap/old.h"

#include "heap/backing.h"
#include "heap/commit.h"
#include "heap/tombstones.h"
#include "heap/untyped.h"
#include "trap/report.h"

#include <string.h>

/* No further than it must: a thread may be allocating beyond. */
void old_index_to(struct block *block, size_t end)
{
    const uintptr_t start = block_start(block);
    const bool is_shared = arena.records_all_stores;
    if (is_shared)
        spin_lock_take(&block->index_lock);
    size_t at = block->indexed;
    block->starts_in_use = true;
    while (at < smaller(end, block->top)) {
        if (block->kind == BLOCK_CELLS) {
            bit_set(arena.starts, arena_bit(start + at));
            at += block_cell_bytes(block);
            continue;
        }
        const struct header header = *(const struct header *)(start + at);
        if (!looks_like_header(header.bits) || header_cell_bytes(header) == 0)
            fatal("the heap is corrupt: the header at %p is overwritten; look for a write past "
                  "the end of the object before it",
                  (void *)(start + at));
        if (header_type_index(header) != 0)
            bit_set(arena.starts, arena_bit(start + at));
        at += header_cell_bytes(header);
    }
    __atomic_store_n(&block->indexed, (uint32_t)at, __ATOMIC_RELEASE);
    if (is_shared)
        spin_lock_drop(&block->index_lock);
}

void old_index(struct block *block)
{
    old_index_to(block, BLOCK_BYTES);
}

struct object *old_last(struct block *block)
{
    old_index(block);
    const uintptr_t start = block_start(block);
    const size_t bit =
        bit_previous(arena.starts, arena_bit(start + BLOCK_BYTES - 1), arena_bit(start));
    return bit != NO_BIT ? old_object(block, arena_bit_address(bit)) : NULL;
}

/* Cells need no index: a division finds them. */
static bool cell_exists(const struct block *block, size_t offset)
{
    return offset < block->top && (offset >= block->indexed ||
                                   bit_test(arena.starts, arena_bit(block_start(block) + offset)));
}

static struct object *find_cell(const struct block *block, uintptr_t address)
{
    uint32_t offset = (uint32_t)(address % BLOCK_BYTES);
    offset -= offset % (uint32_t)block_cell_bytes(block);
    return cell_exists(block, offset) ? object_at(block_start(block) + offset) : NULL;
}

static struct object *find_by_header(const struct block *block, const uint64_t *starts,
                                     uintptr_t address)
{
    const size_t bit = bit_previous(starts, arena_bit(address), arena_bit(block_start(block)));
    struct object *object = bit != NO_BIT                ? old_object(block, arena_bit_address(bit))
                            : block->kind == BLOCK_FIXED ? block->cover
                                                         : NULL;
    return object != NULL && address < object_range(object, *own_header(object)).end ? object
                                                                                     : NULL;
}

struct object *old_find(uintptr_t address)
{
    if (!arena_holds(address) || block_hides_objects(block_of(address)))
        return NULL;
    struct block *block = block_of(address);
    if (block->kind == BLOCK_CELLS)
        return find_cell(block, address);
    if (block->kind == BLOCK_UNTYPED)
        return untyped_find(block, address);
    if (block->kind == BLOCK_HEADED && address % BLOCK_BYTES >= block->indexed)
        old_index_to(block, address % BLOCK_BYTES + 1);
    return find_by_header(block, arena.starts, address);
}

/* The most blocks that have had their starts saved at once are counted, if the limit allows. */
void old_save_starts(struct block *block)
{
    static size_t counted;
    if (block->has_saved_starts)
        return;
    old_index(block);
    memcpy(block_bits(arena.saved_starts, block), block_bits(arena.starts, block),
           BLOCK_BITMAP_BYTES);
    block->has_saved_starts = true;
    if (++arena.blocks_with_saved_starts > counted && commit_take(BLOCK_BITMAP_BYTES)) {
        commit.table_bytes += BLOCK_BITMAP_BYTES;
        counted++;
    }
}

/* The byte before an object is in its header, so looking that up finds it from its start to its
 * end. */
struct object *old_referent(uintptr_t address)
{
    const struct block *block = block_of(address);
    if (block->kind < BLOCK_HEADED || (block->kind == BLOCK_HEADED && address % BLOCK_BYTES == 0))
        return NULL;
    if (block->fate == FATE_NONE)
        return old_find(address - block_has_headers(block));
    if (!block->has_saved_starts)
        return NULL;
    if (block->kind == BLOCK_HEADED)
        return find_by_header(block, arena.saved_starts, address - 1);
    address -= address % BLOCK_BYTES % block_cell_bytes(block);
    return bit_test(arena.saved_starts, arena_bit(address)) ? object_at(address) : NULL;
}

bool old_is_unreached_by_marking(uintptr_t word)
{
    const struct object *object = object_at(word & ADDRESS_MASK);
    if (!arena_spans(address_of(object)))
        return false;
    const struct block *block = block_of(address_of(object));
    if (block_is_unmoving(block) && (object = old_referent(address_of(object))) == NULL)
        return false;
    if (block->kind == BLOCK_FIXED)
        return !header_has(*own_header(object), HEADER_MARKED);
    return block->fate != FATE_NONE && !old_is_marked(block, object);
}

static void each_from(struct block *block, struct range window,
                      void (*visit)(struct object *object, struct header header, void *data),
                      void *data)
{
    if (block_hides_objects(block))
        return;
    if (!block_has_headers(block)) {
        const size_t size = block_cell_bytes(block);
        const uintptr_t start = block_start(block);
        const size_t end = smaller(window.end - start, block->top);
        for (size_t at = (window.start - start + size - 1) / size * size; at < end; at += size)
            if (block->kind == BLOCK_UNTYPED ? untyped_find(block, start + at) != NULL
                                             : cell_exists(block, at))
                visit(object_at(start + at), block->cell_header, data);
        return;
    }
    if (block->kind == BLOCK_HEADED)
        old_index(block);
    const size_t end = arena_bit(window.end);
    for (size_t bit = bit_next(arena.starts, arena_bit(window.start), end, true); bit < end;
         bit = bit_next(arena.starts, bit + 1, end, true)) {
        struct object *object = old_object(block, arena_bit_address(bit));
        visit(object, *own_header(object), data);
    }
}

void old_each_in(struct range window,
                 void (*visit)(struct object *object, struct header header, void *data), void *data)
{
    struct block *block = block_of(window.start);
    struct object *first = old_find(window.start);
    if (first != NULL && old_cell(block, first) < window.start)
        visit(first, old_header(first), data);
    each_from(block, window, visit, data);
}

void old_each(void (*visit)(struct object *object, struct header header, void *data), void *data)
{
    FOR_EACH_BLOCK (block)
        if (block->kind >= BLOCK_HEADED)
            each_from(block, (struct range){block_start(block), block_start(block) + BLOCK_BYTES},
                      visit, data);
}

static void poison_before(struct object *object, struct header header, void *data)
{
    uintptr_t *dead_from = data;
    memset((void *)*dead_from, POISON_BYTE,
           old_cell(block_of(address_of(object)), object) - *dead_from);
    *dead_from = object_range(object, header).end;
}

void old_tidy(struct block *block, bool poison)
{
    const struct range whole = {block_start(block), block_start(block) + BLOCK_BYTES};
    if (block->holds_run)
        return;
    if (poison && block->top == 0 && block->kind == BLOCK_HEADED) {
        tombstones_leave(whole);
    } else if (poison && block->indexed == block->top) { /* if not, it holds only fresh copies */
        uintptr_t dead_from = whole.start;
        if (block->top != 0)
            each_from(block, whole, poison_before, &dead_from);
        memset((void *)dead_from, POISON_BYTE, whole.end - dead_from);
    }
    if (block->top == 0)
        arena_give(block);
}

size_t old_count_objects(const struct block *block)
{
    if (block->kind == BLOCK_CELLS)
        return block->live / block_cell_bytes(block);
    size_t count = 0;
    for (size_t i = 0; block->live != 0 && i < BLOCK_BITMAP_WORDS; i++)
        count += bit_count(block_bits(arena.starts, block)[i]);
    return count;
}
