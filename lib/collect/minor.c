#include "collect/minor.h"

#include "collect/claim.h"
#include "collect/pins.h"
#include "collect/shield.h"
#include "collect/tables.h"
#include "config/options.h"
#include "heap/fresh.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "observe/stats.h"
#include "roots/mutator.h"
#include "roots/precise.h"

/* The object that the last remembered slot was in. The next is often in it too. */
static struct {
    struct object *object;
    struct header header;
    struct range fields;
    bool is_done;
    bool is_all_pointers;
    size_t whole_bytes; /* of the objects that were scanned whole, which count as roots */
} last NOT_A_ROOT;

static void add_whole(struct object *object)
{
    struct header *header = own_header(object);
    if (header_has(*header, HEADER_GRAY)) {
        header->bits &= ~(uint64_t)HEADER_GRAY;
        remembered_add((uintptr_t)header);
    }
    const struct range fields = born_old_fields(object, *header);
    last.whole_bytes +=
        header_is_traced(*header) ? object_bytes(object, *header) : range_bytes(fields);
    tracer_add_object(object, *header, fields);
}

/* The barrier notes addresses without knowing what is there. Only the object's type can say whether
 * the word is a pointer, or an integer that happens to look like one. */
static void add_noted(uintptr_t address)
{
    if (!range_holds(last.fields, address)) {
        struct object *object = old_find(address);
        if (object == NULL)
            return;
        last.object = object;
        last.header = old_header(object);
        last.fields = object_range(object, last.header);
        last.is_done = false;
        last.is_all_pointers = header_has(last.header, HEADER_ARRAY) &&
                               type_is_one_word(header_type(last.header)) &&
                               !header_type(last.header)->fields[0].tagged;
        if (address < last.fields.start) {
            add_whole(object);
            return;
        }
    }
    if (last.is_done)
        return;
    last.is_done = header_is_traced(last.header);
    last.whole_bytes += last.is_done ? range_bytes(last.fields) : 0;
    tracer_add_object(last.object, last.header,
                      last.is_done ? EVERYWHERE : (struct range){address, address + WORD_BYTES});
}

/* A cell's type is in its block's descriptor, so its slots need no search. */
static bool is_plain_cell_pointer(const struct block *block, uintptr_t address)
{
    const uint32_t offset = (uint32_t)(address % BLOCK_BYTES) % (uint32_t)block_cell_bytes(block);
    return header_map(block->cell_header) >> (offset / WORD_BYTES) & 1;
}

static void add_remembered(uintptr_t start, uint64_t bits)
{
    struct block *block = block_of(start);
    const bool has_plain_cells =
        block->kind == BLOCK_CELLS && !header_has(block->cell_header, HEADER_TAGGED);
    shield_open(block);
    while (bits != 0) {
        const uintptr_t address = start + bit_pop(&bits) * WORD_BYTES;
        const uintptr_t word = *(const uintptr_t *)address;
        stats.remembered_slots++;
        if (!is_young(word) && !looks_like_header(word))
            continue;
        if (has_plain_cells ? is_plain_cell_pointer(block, address)
                            : last.is_all_pointers && range_holds(last.fields, address))
            tracer_add((struct slot *)address, NULL);
        else if (!has_plain_cells)
            add_noted(address);
    }
}

struct outcome minor_collect(bool in_cycle)
{
    const uint64_t copied_before = destinations.copied_bytes[SET_ORDINARY];
    tracer_begin(TRACE_MINOR);
    /* The lists of weak objects are the cycle's until it ends. */
    tracer.holds_weak = in_cycle;
    size_t root_bytes = pins_find_young();

    tracer_add_survivors();
    root_bytes += WORD_BYTES * precise_each(tracer_add, NULL);
    tables_add_roots();
    last.fields = (struct range){0, 0};
    last.whole_bytes = 0;
    remembered_drain(add_remembered);
    root_bytes += last.whole_bytes;
    fresh_drain(tracer_add_cells);
    tables_finish();

    FOR_EACH_THREAD (mutator)
        fresh_continue(&mutator->fresh);
    destinations_sync(SET_ORDINARY);
    tracer_end();
    young_sweep(options.stress != 0);
    return (struct outcome){.copied_bytes = destinations.copied_bytes[SET_ORDINARY] - copied_before,
                            .stranded_bytes = tracer.stranded_bytes,
                            .root_bytes = root_bytes};
}
