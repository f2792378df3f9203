#include "trace/destinations.h"

#include "heap/holes.h"

/* Smaller holes cost more to find than they give, and would scatter what belongs together. */
enum { MIN_HOLE_FOR_PROMOTION = 64 };

static struct block *open_block(const struct stretch *stretch)
{
    return stretch->limit != 0 ? block_of(stretch->limit - 1) : NULL;
}

/* An object with a header got its bit in arena.starts when it was put here. Header-free cells need
 * bits only in a hole, since above `indexed` they are taken to lie back to back. */
static void sync_one(struct destinations *destinations, struct stretch *stretch)
{
    if (stretch->next == stretch->synced)
        return;
    struct block *block = open_block(stretch);
    const uintptr_t start = block_start(block);
    const uint32_t top = (uint32_t)larger(block->top, stretch->next - start);
    if (block->kind == BLOCK_HEADED) {
        block->indexed = top;
    } else if (block->is_measured && block->indexed == block->top) {
        const size_t step = block_cell_bytes(block);
        for (uintptr_t cell = stretch->synced; cell < stretch->next; cell += step)
            bit_set(arena.starts, arena_bit(cell));
        block->starts_in_use = true;
        block->indexed = top;
    }
    block->top = top;
    block->live += (uint32_t)(stretch->next - stretch->synced);
    destinations->copied_bytes += stretch->next - stretch->synced;
    destinations->cell_bytes += block->kind == BLOCK_CELLS ? stretch->next - stretch->synced : 0;
    stretch->synced = stretch->next;
}

static void close_one(struct destinations *destinations, struct stretch *stretch)
{
    sync_one(destinations, stretch);
    *stretch = (struct stretch){0, 0, 0};
}

/* The loops of same_type.c fill any open block of cells without asking whether its type may move.
 * So when arrays first have to stay, every block is closed. */
void destinations_begin(struct destinations *destinations, bool fills_holes)
{
    destinations->fills_holes = fills_holes;
    if (types.arrays_stay && !destinations->refuses_arrays)
        destinations_close(destinations);
    destinations->refuses_arrays = types.arrays_stay;
    destinations->is_out_of_room = false;
}

#define FOR_EACH_STRETCH(stretch, destinations)                                   \
    for (struct destinations *one = (destinations); one != NULL; one = one->next) \
        for (struct stretch * (stretch) = &one->small;                            \
             (stretch) < one->cells + header_free.class_count; (stretch) = after(one, stretch))

static struct stretch *after(struct destinations *destinations, struct stretch *stretch)
{
    return stretch == &destinations->small    ? &destinations->larger
           : stretch == &destinations->larger ? &destinations->leaves
           : stretch == &destinations->leaves ? destinations->cells
                                              : stretch + 1;
}

void destinations_sync(struct destinations *destinations)
{
    FOR_EACH_STRETCH (stretch, destinations)
        sync_one(destinations, stretch);
    for (struct destinations *helpers = destinations->next; helpers != NULL;
         helpers = helpers->next) {
        destinations->copied_bytes += helpers->copied_bytes;
        destinations->cell_bytes += helpers->cell_bytes;
        helpers->copied_bytes = helpers->cell_bytes = 0;
    }
}

void destinations_close(struct destinations *destinations)
{
    FOR_EACH_STRETCH (stretch, destinations)
        close_one(destinations, stretch);
}

void destinations_close_block(struct destinations *destinations, const struct block *block)
{
    FOR_EACH_STRETCH (stretch, destinations)
        if (open_block(stretch) == block)
            close_one(destinations, stretch);
}

void destinations_close_class(size_t cell_class, void *destinations)
{
    for (struct destinations *one = destinations; one != NULL; one = one->next)
        close_one(destinations, &one->cells[cell_class]);
}

void destinations_unprotect(struct destinations *destinations)
{
    FOR_EACH_STRETCH (stretch, destinations)
        if (open_block(stretch) != NULL)
            block_unprotect(open_block(stretch));
}

/* After one refusal the arena is not asked again in this traversal. */
static struct block *fill_new_block(struct destinations *destinations, struct stretch *stretch,
                                    enum block_kind kind)
{
    struct block *block = destinations->is_out_of_room ? NULL : arena_take(1, kind, NULL);
    destinations->is_out_of_room = block == NULL;
    if (block != NULL)
        *stretch = (struct stretch){block_start(block), block_start(block) + BLOCK_BYTES,
                                    block_start(block)};
    return block;
}

static bool fill_hole(struct stretch *stretch, struct block *block, uintptr_t from, size_t bytes)
{
    const struct range hole = holes_next(block, from, larger(bytes, MIN_HOLE_FOR_PROMOTION));
    if (hole.end != 0)
        *stretch = (struct stretch){hole.start, hole.end, hole.start};
    return hole.end != 0;
}

bool destinations_next_hole(struct destinations *destinations, struct stretch *stretch,
                            size_t bytes)
{
    sync_one(destinations, stretch);
    return stretch->limit % BLOCK_BYTES != 0 &&
           fill_hole(stretch, open_block(stretch), stretch->limit, bytes);
}

bool destinations_refill_cells(struct destinations *destinations, struct header header)
{
    struct type *type = header_type(header);
    if (!header_free_admit(type))
        return false;
    struct stretch *stretch = destinations_for_cells(destinations, header);
    const size_t bytes = header_cell_bytes(header) - HEADER_BYTES;
    if (destinations_next_hole(destinations, stretch, bytes))
        return true;
    /* The block has nothing left, and must not be searched again for each object. */
    close_one(destinations, stretch);
    for (struct block *block;
         destinations->fills_holes && (block = holes_take_cells(type)) != NULL;)
        if (fill_hole(stretch, block, block_start(block), bytes))
            return true;
    struct block *block = fill_new_block(destinations, stretch, BLOCK_CELLS);
    if (block != NULL)
        block->cell_header = type->header;
    return block != NULL;
}

bool destinations_refill_headed(struct destinations *destinations, struct stretch *stretch,
                                struct header header)
{
    const size_t bytes = cell_room_needed(header, header_alignment(header));
    const bool is_small = stretch != &destinations->larger;
    if (destinations_next_hole(destinations, stretch, bytes))
        return true;
    for (struct block *block = open_block(stretch); destinations->fills_holes;) {
        if (block != NULL && !is_small && block->is_measured)
            holes_give_back(block);
        close_one(destinations, stretch);
        block = holes_take_headed(is_small);
        if (block == NULL)
            break;
        if (fill_hole(stretch, block, block_start(block), bytes))
            return true;
    }
    struct block *block = fill_new_block(destinations, stretch, BLOCK_HEADED);
    if (block != NULL)
        block->starts_in_use = true;
    return block != NULL;
}
