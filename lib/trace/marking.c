#include "trace/marking.h"

#include "trace/push.h"

enum { BATCH_SLOTS = 64 };

/* With so few objects in hand there is little to overlap. But they then mostly lie in the order in
 * which they are reached, so it pays to fetch what comes after them. */
enum { NARROW_BATCH = 6, NEAR_BYTES = 1024 };

/* The objects that a batch has marked. */
struct marked {
    struct object *objects[BATCH_SLOTS];
    struct block *blocks[BATCH_SLOTS];
    struct header headers[BATCH_SLOTS];
    size_t count;
};

/* An indirection has to be looked through before it is marked. */
ALWAYS_INLINE bool may_be_indirection(const struct block *block, uintptr_t address)
{
    return block->kind == BLOCK_HEADED &&
           header_has(*own_header(object_at(address)), HEADER_COMPLEX);
}

/* Returns the new top, which is above `end` if a slot needs the general step. */
ALWAYS_INLINE struct slot **set_bits(struct slot **top, struct slot **end, struct marked *marked,
                                     bool checks_headers)
{
    const uintptr_t base = arena.base;
    const size_t bytes = arena.bytes;
    struct block *const blocks = arena.blocks;
    uint64_t *const bits = arena.starts;
    size_t count = 0;
    for (; top != end; top--) {
        const uintptr_t address = top[-1]->word & ADDRESS_MASK;
        const size_t offset = address - base;
        if (UNLIKELY(offset >= bytes))
            break;
        struct block *block = &blocks[offset >> BLOCK_SHIFT];
        if (UNLIKELY(!block_is_being_marked(block) ||
                     (checks_headers && may_be_indirection(block, address))))
            break;
        const size_t bit = offset / WORD_BYTES - (block->kind == BLOCK_HEADED);
        if (UNLIKELY(block->never_moves) && !bit_test(arena.saved_starts, bit))
            break; /* it points into the middle of its object */
        const uint64_t before = bits[bit / 64];
        const uint64_t after = before | bit_mask(bit);
        bits[bit / 64] = after;
        marked->objects[count] = object_at(address);
        marked->blocks[count] = block;
        count += after != before;
        __builtin_prefetch((const void *)(address - HEADER_BYTES));
    }
    marked->count = count;
    return top;
}

ALWAYS_INLINE void fetch_ahead(const struct marked *marked)
{
    for (size_t i = 0; i < marked->count; i++)
        __builtin_prefetch((const char *)marked->objects[i] + NEAR_BYTES);
}

/* Adds the objects to their blocks' totals, and keeps those that have pointers. */
ALWAYS_INLINE void read_headers(struct marked *marked)
{
    size_t kept = 0;
    for (size_t i = 0, count = marked->count; i < count; i++) {
        struct object *object = marked->objects[i];
        struct block *block = marked->blocks[i];
        const bool is_cell = block->kind == BLOCK_CELLS;
        const struct header header = *(is_cell ? &block->cell_header : own_header(object));
        block->live += (uint32_t)(header_cell_bytes(header) - is_cell * HEADER_BYTES);
        __builtin_prefetch((const char *)object + 7 * WORD_BYTES);
        marked->objects[kept] = object;
        marked->headers[kept] = header;
        kept += header_has(header, HEADER_MAP | HEADER_COMPLEX);
    }
    marked->count = kept;
}

static bool are_cells_of_one_type(const struct marked *marked)
{
    for (size_t i = 0; i < marked->count; i++)
        if (marked->blocks[i]->kind != BLOCK_CELLS ||
            marked->blocks[i]->cell_header.bits != marked->blocks[0]->cell_header.bits)
            return false;
    return marked->count != 0;
}

static NOINLINE struct slot **push_slowly(struct tracer *tracer, struct slot **top,
                                          struct object *object, struct header header)
{
    return push_any(tracer, top, (struct claim){object, header, (const uintptr_t *)object},
                    TRACE_ALL);
}

/* The length of a map is hard to predict, so it is taken three fields at a time. Once the map is
 * empty, the first field stands in and is not kept. */
ALWAYS_INLINE struct slot **push_in_threes(struct slot **top, struct slot *fields, uint32_t map)
{
    do {
#pragma GCC unroll 3
        for (int i = 0; i < 3; i++) {
            struct slot *slot =
                fields + (__builtin_ctz(map | 1U << HEADER_MAP_WORDS) & (HEADER_MAP_WORDS - 1));
            *top = slot;
            top += (slot->word != 0) & (map != 0);
            map &= map - 1;
        }
    } while (map != 0);
    return top;
}

bool marking_drain(struct tracer *tracer)
{
    struct slot **top = tracer->top;
    struct marked marked;
    bool is_uniform = false;
    for (bool is_blocked = false; top != tracer->stack && !is_blocked && !is_uniform;) {
        struct slot **end = top - smaller((size_t)(top - tracer->stack), BATCH_SLOTS);
        top = UNLIKELY(tracer->may_meet_indirections) ? set_bits(top, end, &marked, true)
                                                      : set_bits(top, end, &marked, false);
        is_blocked = top != end;
        if (marked.count <= NARROW_BATCH)
            fetch_ahead(&marked);
        is_uniform = are_cells_of_one_type(&marked);
        read_headers(&marked);
        for (size_t i = marked.count; i-- > 0;) {
            const struct header header = marked.headers[i];
            top = UNLIKELY(header_has(header, HEADER_COMPLEX | HEADER_TAGGED) ||
                           !tracer_has_room(tracer, top, HEADER_MAP_WORDS + 1))
                      ? push_slowly(tracer, top, marked.objects[i], header)
                      : push_in_threes(top, (struct slot *)marked.objects[i], header_map(header));
        }
    }
    tracer->top = top;
    return is_uniform;
}
