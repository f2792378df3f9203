#include "trace/header_free.h"

#include "config/options.h"
#include "heap/arena.h"

/* A type's last block is then at most a fifth of what the type takes. */
#define THRESHOLD (4 * BLOCK_BYTES)

/* Stress mode gives header-free cells their share of the stress in small heaps too. */
#define THRESHOLD_UNDER_STRESS (2 * KIB)

struct header_free header_free = {.threshold = THRESHOLD, .class_count = 1};

static uint64_t classes_in_use[MAX_CELL_CLASSES / 64];

bool header_free_admit(struct type *type)
{
    if (type->census.cell_class != 0)
        return true;
    const size_t cell_class = bit_next(classes_in_use, 1, MAX_CELL_CLASSES, false);
    if (cell_class == MAX_CELL_CLASSES)
        return false;
    bit_set(classes_in_use, cell_class);
    header_free.class_count = larger(header_free.class_count, cell_class + 1);
    type->census.cell_class = (uint32_t)cell_class;
    return true;
}

void header_free_begin_census(void)
{
    header_free.threshold = options.stress != 0 ? THRESHOLD_UNDER_STRESS : THRESHOLD;
    for (size_t i = 1; i < types.count; i++) {
        struct census *census = &types.table[i]->census;
        census->bytes = census->cell_class != 0 ? header_free.threshold : 0;
    }
}

void header_free_end_census(void (*retire)(size_t cell_class, void *data), void *data)
{
    for (size_t i = 1; i < types.count; i++)
        if (types.table[i]->census.cell_class != 0)
            types.table[i]->census.bytes = 0;
    FOR_EACH_BLOCK (block)
        if (block->kind == BLOCK_CELLS)
            header_type(block->cell_header)->census.bytes += block->live;
    for (size_t i = 1; i < types.count; i++) {
        struct census *census = &types.table[i]->census;
        if (census->cell_class == 0)
            continue;
        if (census->bytes >= header_free.threshold / 2) {
            census->bytes = header_free.threshold;
            continue;
        }
        retire(census->cell_class, data);
        bit_clear(classes_in_use, census->cell_class);
        census->cell_class = 0;
    }
}
