#include "collect/destinations.h"

#include "config/options.h"

/* A populous type's last block is then at most a fifth of what the type takes. */
#define POPULOUS_BYTES (4 * BLOCK_BYTES)

/* Stress mode gives cells their share of the stress in small heaps too. */
#define POPULOUS_BYTES_UNDER_STRESS (2 * KIB)

struct destinations destinations NOT_A_ROOT = {.populous_bytes = POPULOUS_BYTES};

static struct block *open_block(const struct destination *destination)
{
    return destination->limit != 0 ? block_of(destination->limit - 1) : NULL;
}

static void sync_one(struct destination *destination, enum destination_set set, const void *unused)
{
    (void)unused;
    struct block *block = open_block(destination);
    if (block == NULL)
        return;
    const uint32_t top = (uint32_t)(destination->next - block_start(block));
    destinations.copied_bytes[set] += top - block->top;
    block->top = top;
}

/* Closes the destination if it is in `block`, or whatever it is in when that is NULL. */
static void close_one(struct destination *destination, enum destination_set set, const void *block)
{
    if (block != NULL && block != open_block(destination))
        return;
    sync_one(destination, set, NULL);
    *destination = (struct destination){0, 0};
}

static void each(enum destination_set set,
                 void (*visit)(struct destination *, enum destination_set, const void *),
                 const void *data)
{
    visit(&destinations.headed[set], set, data);
    if (set == SET_CYCLE)
        visit(&destinations.leaves, set, data);
    for (struct type *type = destinations.populous; type != NULL;
         type = type->population.next_populous)
        visit(&type->population.cells[set], set, data);
}

void destinations_sync(enum destination_set set)
{
    each(set, sync_one, NULL);
}

void destinations_close(enum destination_set set)
{
    each(set, close_one, NULL);
}

void destinations_close_block(const struct block *block)
{
    each(SET_CYCLE, close_one, block);
}

/* The tracer's fast loops copy into any open block of cells without asking. */
void destinations_refuse_arrays(bool refuses)
{
    if (refuses && !destinations.refuses_arrays) {
        destinations_close(SET_ORDINARY);
        destinations_close(SET_CYCLE);
    }
    destinations.refuses_arrays = refuses;
}

static void visit_block(struct destination *destination, enum destination_set set, const void *data)
{
    (void)set;
    void (*const *visit)(struct block *) = data;
    if (open_block(destination) != NULL)
        (*visit)(open_block(destination));
}

void destinations_each_block(enum destination_set set, void (*visit)(struct block *block))
{
    each(set, visit_block, &visit);
}

static struct block *open_new(struct destination *destination, enum destination_set set,
                              enum block_kind kind)
{
    struct block *block = destinations.is_out_of_room ? NULL : arena_take(1, kind, NULL);
    destinations.is_out_of_room = block == NULL;
    if (block == NULL)
        return NULL;
    sync_one(destination, set, NULL);
    *destination = (struct destination){block_start(block), block_start(block) + BLOCK_BYTES};
    return block;
}

bool destination_open_headed(struct destination *destination, enum destination_set set)
{
    return open_new(destination, set, BLOCK_HEADED) != NULL;
}

bool destination_open_cells(struct type *type, enum destination_set set)
{
    struct population *population = &type->population;
    struct block *block = open_new(&population->cells[set], set, BLOCK_CELLS);
    if (block == NULL)
        return false;
    block->cell_header = type->header;
    if (!population->is_populous) {
        population->is_populous = true;
        population->next_populous = destinations.populous;
        destinations.populous = type;
    }
    return true;
}

void destinations_begin_census(void)
{
    destinations.populous_bytes =
        options.stress != 0 ? POPULOUS_BYTES_UNDER_STRESS : POPULOUS_BYTES;
    for (size_t i = 1; i < types.count; i++) {
        struct population *population = &types.table[i]->population;
        population->bytes = population->is_populous ? destinations.populous_bytes : 0;
    }
}

void destinations_end_census(void)
{
    for (struct type *type = destinations.populous; type != NULL;
         type = type->population.next_populous)
        type->population.bytes = 0;
    FOR_EACH_BLOCK (block)
        if (block->kind == BLOCK_CELLS)
            header_type(block->cell_header)->population.bytes += block->live;
    for (struct type **link = &destinations.populous; *link != NULL;) {
        struct population *population = &(*link)->population;
        if (population->bytes >= destinations.populous_bytes / 2) {
            population->bytes = destinations.populous_bytes;
            link = &population->next_populous;
            continue;
        }
        close_one(&population->cells[SET_ORDINARY], SET_ORDINARY, NULL);
        population->is_populous = false;
        *link = population->next_populous;
    }
}
