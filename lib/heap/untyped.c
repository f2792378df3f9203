#include "heap/untyped.h"

#include "heap/marks.h"
#include "heap/old.h"

#include <string.h>

/* A fuller block does not repay taking the lock. */
#define MIN_FREE_BYTES (BLOCK_BYTES / 64)

/* What is zeroed at once should stay in the first cache, and counts as allocated. */
#define MOST_BYTES_IN_HAND (8 * KIB)

struct untyped untyped;

static uint32_t first_with_room[UNTYPED_CLASSES];

static size_t class_bytes(size_t class)
{
    const size_t size = class % UNTYPED_SIZES;
    return size < 16 ? (size + 1) * UNTYPED_GRAIN : (size % 4 + 5) << (size / 4 + 2);
}

static size_t block_class(const struct block *block)
{
    return untyped_class(block_cell_bytes(block) - 1, header_is_ambiguous(block->cell_header));
}

static uint64_t *allocated_bits(const struct block *block)
{
    return block_bits(arena.starts, block);
}

static size_t cell_count(const struct block *block)
{
    return untyped_cell_number(block, block->top - 1) + 1;
}

static size_t group_count(const struct block *block)
{
    return (cell_count(block) + GROUP_CELLS - 1) / GROUP_CELLS;
}

struct object *untyped_find(const struct block *block, uintptr_t address)
{
    const size_t cell = untyped_cell_number(block, address);
    const uint64_t group =
        __atomic_load_n(&allocated_bits(block)[cell / GROUP_CELLS], __ATOMIC_RELAXED);
    return group & bit_mask(cell) ? object_at(block_start(block) + cell * block_cell_bytes(block))
                                  : NULL;
}

static struct block *new_block(size_t class, struct header header)
{
    struct block *block = arena_take(1, BLOCK_UNTYPED, NULL);
    if (block == NULL)
        return NULL;
    const size_t bytes = class_bytes(class);
    block->cell_header.bits = (header.bits & ~(uint64_t)HEADER_SIZE) + HEADER_BYTES + bytes;
    block->top = (uint32_t)(BLOCK_BYTES / bytes * bytes);
    block->reciprocal = (uint32_t)(UINT32_MAX / bytes + 1);
    block->starts_in_use = untyped.is_in_use = true;
    return block;
}

bool untyped_take_block(struct untyped_cursor *cursor, size_t class, struct header header,
                        bool may_grow)
{
    struct block *block = block_from_link(first_with_room[class]);
    if (block != NULL) {
        first_with_room[class] = block->next_with_holes;
        untyped.free_bytes -= block->top - block->live;
    } else if (!may_grow || (block = new_block(class, header)) == NULL) {
        return false;
    }
    *cursor =
        (struct untyped_cursor){.group = block_start(block), .cell_bytes = block_cell_bytes(block)};
    return true;
}

/* Takes the lowest row of set bits out of `cells`, which is not 0, and returns its addresses. */
ALWAYS_INLINE struct range pop_row(uint64_t *cells, uintptr_t group, size_t cell_bytes)
{
    const size_t first = (size_t)__builtin_ctzll(*cells);
    const uint64_t carried = *cells + bit_mask(first);
    const size_t end = carried == 0 ? GROUP_CELLS : (size_t)__builtin_ctzll(carried);
    *cells &= carried;
    return (struct range){group + first * cell_bytes, group + end * cell_bytes};
}

static void fill_cells(uint64_t cells, uintptr_t group, size_t cell_bytes, int byte)
{
    while (cells != 0) {
        const struct range row = pop_row(&cells, group, cell_bytes);
        memset((void *)row.start, byte, range_bytes(row));
    }
}

static uint64_t lowest_bits(uint64_t bits, size_t count)
{
    uint64_t rest = count < GROUP_CELLS ? bits : 0;
    for (; count != 0 && rest != 0; count--)
        rest &= rest - 1;
    return bits ^ rest;
}

/* Another thread may be freeing a cell of the same group, so the bits change atomically. */
size_t untyped_fill(struct untyped_cursor *cursor, size_t most)
{
    if (cursor->group == 0)
        return 0;
    const struct block *block = block_of(cursor->group);
    const size_t count = cell_count(block);
    most = smaller(most, untyped_cell_number(block, MOST_BYTES_IN_HAND));
    for (; cursor->next_group * GROUP_CELLS < count; cursor->next_group++) {
        uint64_t *allocated = &allocated_bits(block)[cursor->next_group];
        const size_t left = count - cursor->next_group * GROUP_CELLS;
        const uint64_t existing = left < GROUP_CELLS ? bit_mask(left) - 1 : UINT64_MAX;
        const uint64_t cells =
            lowest_bits(existing & ~__atomic_load_n(allocated, __ATOMIC_ACQUIRE), most);
        if (cells == 0)
            continue;
        cursor->group = block_start(block) + cursor->next_group * GROUP_CELLS * cursor->cell_bytes;
        __atomic_fetch_or(allocated, cells, __ATOMIC_RELAXED);
        if (header_is_ambiguous(block->cell_header))
            fill_cells(cells, cursor->group, cursor->cell_bytes, 0);
        cursor->free = cells;
        return bit_count(cells) * cursor->cell_bytes;
    }
    cursor->group = 0;
    return 0;
}

/* A cell in the thread's own group is used again at once. Others wait for the thread to come to
 * their group, or for the next sweep. */
bool untyped_free(struct untyped_cursor *cursors, struct block *block, uintptr_t address)
{
    struct untyped_cursor *cursor = &cursors[block_class(block)];
    const size_t cell = untyped_cell_number(block, address);
    const size_t bytes = block_cell_bytes(block);
    const bool is_in_hand = cursor->group == address - cell % GROUP_CELLS * bytes;
    if (untyped_find(block, address) != object_at(address) ||
        (is_in_hand && (cursor->free & bit_mask(cell))))
        return false;
    if (!is_in_hand) {
        __atomic_fetch_and(&allocated_bits(block)[cell / GROUP_CELLS], ~bit_mask(cell),
                           __ATOMIC_RELEASE);
        return true;
    }
    if (header_is_ambiguous(block->cell_header))
        memset((void *)address, 0, bytes);
    cursor->free |= bit_mask(cell);
    return true;
}

void untyped_close(struct untyped_cursor *cursors)
{
    for (struct untyped_cursor *cursor = cursors;
         untyped.is_in_use && cursor < cursors + UNTYPED_CLASSES; cursor++) {
        if (cursor->free != 0) {
            const struct block *block = block_of(cursor->group);
            const size_t group = untyped_cell_number(block, cursor->group) / GROUP_CELLS;
            __atomic_fetch_and(&allocated_bits(block)[group], ~cursor->free, __ATOMIC_RELAXED);
        }
        *cursor = (struct untyped_cursor){0};
    }
}

struct visit {
    void (*function)(struct range words, void *data);
    void *data;
    const struct block *block;
};

/* An object that spans blocks is visited from the first. */
static void visit_large(struct object *object, struct header header, void *data)
{
    const struct visit *visit = data;
    if (header_is_ambiguous(header) && block_of((uintptr_t)own_header(object)) == visit->block)
        visit->function(object_range(object, header), visit->data);
}

void untyped_each_ambiguous(void (*visit)(struct range words, void *data), void *data)
{
    if (untyped.ambiguous_bytes == 0)
        return;
    FOR_EACH_BLOCK (block) {
        const uintptr_t start = block_start(block);
        if (block->kind == BLOCK_FIXED)
            old_each_in((struct range){start, start + BLOCK_BYTES}, visit_large,
                        &(struct visit){visit, data, block});
        if (block->kind != BLOCK_UNTYPED || !header_is_ambiguous(block->cell_header))
            continue;
        const size_t bytes = block_cell_bytes(block);
        for (size_t group = 0, groups = group_count(block); group < groups; group++)
            for (uint64_t cells = allocated_bits(block)[group]; cells != 0;)
                visit(pop_row(&cells, start + group * GROUP_CELLS * bytes, bytes), data);
    }
}

static void unmark_block(struct block *block)
{
    for (size_t group = group_count(block); group-- > 0;)
        untyped_marks(block)[group].unmarked = allocated_bits(block)[group];
}

void untyped_unmark(void)
{
    if (!untyped.is_in_use)
        return;
    FOR_EACH_BLOCK (block)
        if (block->kind == BLOCK_UNTYPED)
            unmark_block(block);
}

/* Returns how many cells are left. */
static size_t sweep_block(struct block *block, bool poison)
{
    const size_t bytes = block_cell_bytes(block);
    uint64_t *const allocated = allocated_bits(block);
    struct group_marks *const marks = untyped_marks(block);
    size_t count = 0;
    for (size_t group = group_count(block); group-- > 0;) {
        if (poison)
            fill_cells(marks[group].unmarked, block_start(block) + group * GROUP_CELLS * bytes,
                       bytes, POISON_BYTE);
        allocated[group] &= ~marks[group].unmarked;
        marks[group].unmarked = 0;
        count += bit_count(allocated[group]);
    }
    block->live = (uint32_t)(count * bytes);
    return count;
}

static void free_or_list(struct block *block)
{
    if (block->live == 0) {
        block->starts_in_use = false;
        arena_give(block);
    } else if (block->top - block->live >= MIN_FREE_BYTES) {
        block->next_with_holes = first_with_room[block_class(block)];
        first_with_room[block_class(block)] = block_link(block);
        untyped.free_bytes += block->top - block->live;
    }
}

void untyped_begin_sweep(void)
{
    memset(first_with_room, 0, sizeof first_with_room);
    untyped.free_bytes = 0;
}

/* The lowest blocks come first in each list, so that the highest may empty. */
size_t untyped_sweep(bool poison, size_t *work_bytes)
{
    size_t live = 0;
    untyped_begin_sweep();
    for (size_t i = untyped.is_in_use ? arena_block_count() : 0; i-- > 0;) {
        struct block *block = &arena.blocks[i];
        if (block->kind != BLOCK_UNTYPED)
            continue;
        *work_bytes += sweep_block(block, poison) * UNTYPED_GRAIN;
        const size_t ambiguous_bytes = header_is_ambiguous(block->cell_header) ? block->live : 0;
        *work_bytes += ambiguous_bytes;
        untyped.ambiguous_bytes += ambiguous_bytes;
        live += block->live;
        free_or_list(block);
    }
    return live;
}

void untyped_take_marks(struct block *block)
{
    uint8_t *const marks = mark_of(block_start(block));
    const size_t stride = block_cell_bytes(block) >> GRANULE_SHIFT;
    for (size_t first = 0, count = cell_count(block); first < count; first += GROUP_CELLS) {
        uint64_t marked = 0;
        for (size_t cell = smaller(first + GROUP_CELLS, count); cell-- > first;)
            marked = 2 * marked + (marks[cell * stride] != 0);
        untyped_marks(block)[first / GROUP_CELLS].unmarked &= ~marked;
    }
    memset(marks, 0, BLOCK_MARK_BYTES);
}

size_t untyped_sweep_by_marks(struct block *block, bool poison)
{
    unmark_block(block);
    untyped_take_marks(block);
    sweep_block(block, poison);
    block->epoch = arena.epoch;
    const size_t live = block->live;
    free_or_list(block);
    return live;
}
