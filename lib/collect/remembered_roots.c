#include "collect/remembered_roots.h"

#include "heap/marks.h"
#include "heap/old.h"
#include "heap/remembered.h"
#include "observe/stats.h"
#include "trace/marker.h"
#include "trace/work.h"

/* An address waits while so many more are read, for its memory to be fetched. */
enum { WAITING_ADDRESSES = 16 };

struct reader {
    struct tracer *tracer;
    size_t whole_bytes;
    uintptr_t waiting[WAITING_ADDRESSES];
    size_t count; /* of all addresses so far */

    /* The object that the last address was in. The next is often in it too. */
    struct object *object;
    struct header header;
    struct range fields;
    bool is_done; /* all of it has been added */
    bool is_all_pointers;
};

/* A born-old struct is remembered by its header, because any field may have had a plain store. */
static void add_born_old(struct reader *reader, struct object *object)
{
    struct header *header = own_header(object);
    if (header_has(*header, HEADER_RESCAN)) {
        header->bits &= ~HEADER_RESCAN;
        remembered_add((uintptr_t)header);
    }
    const struct range fields = born_old_fields(object, *header);
    reader->whole_bytes +=
        header_has_trace_function(*header) ? object_bytes(object, *header) : range_bytes(fields);
    tracer_add_object(reader->tracer, object, *header, fields);
}

/* One call of a trace function covers the whole object, so it is not called again for the next. */
static void add_by_type(struct reader *reader, uintptr_t address)
{
    if (!range_holds(reader->fields, address)) {
        struct object *object = old_find(address);
        if (object == NULL || marks_show_dead(object))
            return;
        const struct header header = old_header(object);
        reader->object = object;
        reader->header = header;
        reader->fields = object_range(object, header);
        reader->is_done = false;
        reader->is_all_pointers =
            header_has(header, HEADER_COMPLEX) && header_has(header, HEADER_ARRAY) &&
            type_is_one_word(header_type(header)) && !header_type(header)->fields[0].tagged;
        if (address < reader->fields.start) {
            add_born_old(reader, object);
            return;
        }
    }
    if (!header_has(reader->header, HEADER_COMPLEX | HEADER_TAGGED)) {
        const size_t index = (address - reader->fields.start) / WORD_BYTES;
        if (index < HEADER_MAP_WORDS && (header_map(reader->header) >> index & 1) != 0)
            tracer_add((struct slot *)address, reader->tracer);
        return;
    }
    if (reader->is_done)
        return;
    reader->is_done = header_has_trace_function(reader->header);
    reader->whole_bytes += reader->is_done ? range_bytes(reader->fields) : 0;
    tracer_add_object(reader->tracer, reader->object, reader->header,
                      reader->is_done ? EVERYWHERE : (struct range){address, address + WORD_BYTES});
}

/* A header-free cell's type is in its block's descriptor, so its slots need no search. */
static bool is_plain_cell_pointer(const struct block *block, uintptr_t address)
{
    const uint32_t offset = (uint32_t)(address % BLOCK_BYTES) % (uint32_t)block_cell_bytes(block);
    return header_map(block->cell_header) >> (offset / WORD_BYTES) & 1;
}

/* After a marking cycle, the set may still have slots of objects that it has found dead. */
static bool is_in_live_cell(const struct block *block, uintptr_t address)
{
    if (LIKELY(!arena.has_dead_remembered))
        return true;
    const uint32_t offset = (uint32_t)(address % BLOCK_BYTES);
    const uintptr_t cell = address - offset % (uint32_t)block_cell_bytes(block);
    return (offset >= block->indexed || bit_test(arena.starts, arena_bit(cell))) &&
           !marks_show_dead(object_at(cell));
}

static void add_address(struct reader *reader, uintptr_t address)
{
    const uintptr_t word = *(const uintptr_t *)address;
    if (UNLIKELY(arena.records_all_stores))
        marker_add_store(address);
    if (!is_young(word) && !looks_like_header(word))
        return;
    const struct block *block = block_of(address);
    if (block->kind == BLOCK_CELLS && !header_has(block->cell_header, HEADER_TAGGED)) {
        if (is_plain_cell_pointer(block, address) && is_in_live_cell(block, address))
            tracer_add((struct slot *)address, reader->tracer);
    } else if (reader->is_all_pointers && range_holds(reader->fields, address)) {
        tracer_add((struct slot *)address, reader->tracer);
    } else {
        add_by_type(reader, address);
    }
}

static void add_remembered(uintptr_t start, uint64_t bits, void *data)
{
    struct reader *reader = data;
    block_unprotect(block_of(start));
    if (block_of(start)->kind == BLOCK_HEADED)
        __builtin_prefetch(&arena.starts[arena_bit(start) / 64]);
    while (bits != 0) {
        const uintptr_t address = start + bit_pop(&bits) * WORD_BYTES;
        __builtin_prefetch((const void *)address, 1);
        __builtin_prefetch((const void *)(address - 4 * WORD_BYTES)); /* perhaps the header */
        uintptr_t *place = &reader->waiting[reader->count++ % WAITING_ADDRESSES];
        if (*place != 0)
            add_address(reader, *place);
        *place = address;
    }
}

size_t remembered_roots_add(struct tracer *tracer)
{
    struct reader reader = {.tracer = tracer};
    remembered_drain(add_remembered, &reader);
    for (size_t i = excess(reader.count, WAITING_ADDRESSES); i < reader.count; i++)
        add_address(&reader, reader.waiting[i % WAITING_ADDRESSES]);
    stats.remembered_slots += reader.count;
    return reader.whole_bytes;
}
