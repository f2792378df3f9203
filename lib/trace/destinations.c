#include "trace/destinations.h"

/* The two that have headers come first. */
static size_t count(void)
{
    return 2 + header_free.class_count;
}

static struct destination *nth(struct destinations *destinations, size_t index)
{
    return index == 0   ? &destinations->headed
           : index == 1 ? &destinations->leaves
                        : &destinations->cells[index - 2];
}

static struct block *open_block(const struct destination *destination)
{
    return destination->limit != 0 ? block_of(destination->limit - 1) : NULL;
}

static void sync_one(struct destinations *destinations, const struct destination *destination)
{
    struct block *block = open_block(destination);
    if (block == NULL)
        return;
    const uint32_t top = (uint32_t)(destination->next - block_start(block));
    destinations->copied_bytes += top - block->top;
    block->top = top;
}

static void close_one(struct destinations *destinations, struct destination *destination)
{
    sync_one(destinations, destination);
    *destination = (struct destination){0, 0};
}

/* The loops of same_type.c fill any open block of cells without asking whether its type may move.
 * So when arrays first have to stay, every block is closed. */
void destinations_begin(struct destinations *destinations)
{
    if (types.arrays_stay && !destinations->refuses_arrays)
        destinations_close(destinations);
    destinations->refuses_arrays = types.arrays_stay;
    destinations->is_out_of_room = false;
}

void destinations_sync(struct destinations *destinations)
{
    for (size_t i = 0; i < count(); i++)
        sync_one(destinations, nth(destinations, i));
}

void destinations_close(struct destinations *destinations)
{
    for (size_t i = 0; i < count(); i++)
        close_one(destinations, nth(destinations, i));
}

void destinations_close_block(struct destinations *destinations, const struct block *block)
{
    for (size_t i = 0; i < count(); i++)
        if (open_block(nth(destinations, i)) == block)
            close_one(destinations, nth(destinations, i));
}

void destinations_close_class(size_t cell_class, void *destinations)
{
    close_one(destinations, &((struct destinations *)destinations)->cells[cell_class]);
}

void destinations_unprotect(struct destinations *destinations)
{
    for (size_t i = 0; i < count(); i++)
        if (open_block(nth(destinations, i)) != NULL)
            block_unprotect(open_block(nth(destinations, i)));
}

/* After one refusal the arena is not asked again in this traversal. */
static struct block *take_block(struct destinations *destinations, enum block_kind kind)
{
    struct block *block = destinations->is_out_of_room ? NULL : arena_take(1, kind, NULL);
    destinations->is_out_of_room = block == NULL;
    return block;
}

static struct destination *fill_next(struct destinations *destinations,
                                     struct destination *destination, const struct block *block)
{
    sync_one(destinations, destination);
    *destination = (struct destination){block_start(block), block_start(block) + BLOCK_BYTES};
    return destination;
}

struct destination *destinations_open_headed(struct destinations *destinations,
                                             struct destination *headed)
{
    const struct block *block = take_block(destinations, BLOCK_HEADED);
    return block != NULL ? fill_next(destinations, headed, block) : NULL;
}

struct destination *destinations_open_cells(struct destinations *destinations, struct type *type)
{
    struct block *block = header_free_admit(type) ? take_block(destinations, BLOCK_CELLS) : NULL;
    if (block == NULL)
        return NULL;
    block->cell_header = type->header;
    return fill_next(destinations, &destinations->cells[type->census.cell_class], block);
}
