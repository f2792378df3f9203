#include "collect/pins.h"

#include "collect/claim.h"
#include "collect/interrupted.h"
#include "collect/shield.h"
#include "collect/strangers.h"
#include "collect/tables.h"
#include "config/options.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "observe/stats.h"
#include "roots/mutator.h"

/* The optimiser may keep only a pointer to an object's header, or one past its end. So a word holds
 * the cell that it is in, and at the start of a cell the one before as well. */
ALWAYS_INLINE bool consider_both(struct ambiguous_word word,
                                 bool (*hold)(struct ambiguous_word, bool *))
{
    bool is_inside = false;
    const bool is_resolved = hold(word, &is_inside);
    if (is_inside)
        return is_resolved;
    word.address--;
    return hold(word, &is_inside) && is_resolved;
}

/* Each of these says whether the word is resolved (see memo.h). `is_inside` is set when the word is
 * in an object and past its cell's first byte. */

static bool hold_young(struct ambiguous_word word, bool *is_inside)
{
    struct object *object = young_find(word.address);
    if (object == NULL)
        return false;
    struct header *header = own_header(object);
    *is_inside = word.address > (uintptr_t)header;
    /* A run may have grown over survivors, which only the first word to reach them can tell. */
    const bool is_seasoned = header_has(*header, HEADER_KEPT)
                                 ? !range_holds(segment_of(object)->run, word.address)
                                 : segment_has_survivor(segment_of(object), (uintptr_t)header);
    if (!header_has(*header, HEADER_KEPT))
        young_keep(object);
    /* It has survived once, in a part of the roots that seldom changes. */
    if (word.is_memoised && is_seasoned)
        header->bits |= HEADER_SETTLED;
    return header_has(*header, HEADER_SETTLED);
}

/* HEADER_GRAY on an old object asks for it to be remembered again after this collection. */
static bool hold_born_old(struct ambiguous_word word, bool *is_inside)
{
    if (!arena_spans(word.address))
        return false;
    const struct block *block = block_of(word.address);
    if (block->kind == BLOCK_FOREIGN)
        return true;
    if (block->kind != BLOCK_FIXED && !block->has_born_old)
        return word.address % BLOCK_BYTES < block->top;
    struct object *object = old_find(word.address);
    if (object == NULL)
        return false;
    struct header *header = own_header(object);
    *is_inside = word.address > (uintptr_t)header;
    if (!header_has(*header, HEADER_BORN_OLD))
        return true;
    /* Only a stale word points at what a cycle has not reached, and the cycle may free it. */
    if (shield.is_up && block->kind == BLOCK_FIXED && !header_has(*header, HEADER_KEPT))
        return false;
    header->bits |= HEADER_GRAY;
    remembered_add((uintptr_t)header);
    return false;
}

static void note_pin(uintptr_t cell)
{
    bit_set(arena.notes, arena_bit(cell));
    block_of(cell)->has_pins = true;
}

static bool hold_old(struct ambiguous_word word, bool *is_inside)
{
    const struct object *object = old_find(word.address);
    if (object == NULL)
        return false;
    const uintptr_t cell = old_cell(block_of(word.address), object);
    *is_inside = word.address > cell;
    note_pin(cell);
    return false;
}

static void pin_if_refused(struct object *object, struct header header, void *unused)
{
    (void)unused;
    if (header_cell_bytes(header) != 0 && destinations_refuse(header))
        note_pin(old_cell(block_of(address_of(object)), object));
}

void pins_hold_arrays(void)
{
    if (destinations.refuses_arrays)
        old_each(pin_if_refused, NULL);
}

static bool consider_in_minor(struct ambiguous_word word)
{
    return is_young(word.address) ? consider_both(word, hold_young)
                                  : consider_both(word, hold_born_old);
}

static bool consider_in_major(struct ambiguous_word word)
{
    return is_young(word.address) ? consider_both(word, hold_young) : consider_both(word, hold_old);
}

static void hold_explicit(const struct table_part *part,
                          bool (*hold)(struct ambiguous_word, bool *))
{
    bool is_inside;
    for (size_t i = 0; i < part->count; i++)
        if (table_entry(part, i)->value != 0)
            hold((struct ambiguous_word){.address = table_entry(part, i)->object.word}, &is_inside);
}

static size_t find(bool (*consider)(struct ambiguous_word), bool uses_memos)
{
    struct ambiguous_scan scan = {.consider = consider, .uses_memos = uses_memos};
    mutators_scan(&scan);
    interrupted_scan(&scan);
    hold_explicit(&tables.pins.young, hold_young);
    if (options.verify)
        strangers_check();
    stats.root_bytes += scan.scanned_bytes;
    return scan.root_bytes;
}

size_t pins_find_young(void)
{
    return find(consider_in_minor, options.reuse_stack);
}

size_t pins_find_all(void)
{
    memos_forget();
    hold_explicit(&tables.pins.old, hold_old);
    return find(consider_in_major, false);
}

static void each_old_pin(void (*visit)(struct block *block, struct object *object))
{
    FOR_EACH_BLOCK (block) {
        const size_t first = arena_bit(block_start(block));
        const size_t end = block->has_pins ? first + BLOCK_WORDS : first;
        for (size_t bit = first; (bit = bit_next(arena.notes, bit, end, true)) < end; bit++)
            visit(block, old_object(block, arena_bit_address(bit)));
    }
}

static void mark_pin(struct block *block, struct object *object)
{
    if (block->kind != BLOCK_FIXED)
        claim_in_place(block, object, old_header(object));
}

/* A cycle remembers slots as it traces, so it must not trace while the notes hold pins. */
static void add_pin(struct block *block, struct object *object)
{
    if (block->kind == BLOCK_FIXED)
        tracer_trace_one(&(struct slot){address_of(object)});
    else if (tracer.mode == TRACE_CYCLE)
        tracer_defer(object_range(object, old_header(object)));
    else
        tracer_add_object(object, old_header(object), EVERYWHERE);
}

void pins_add_old(void)
{
    each_old_pin(mark_pin);
    each_old_pin(add_pin);
}

static void forget_pin(struct block *block, struct object *object)
{
    const uintptr_t cell = old_cell(block, object);
    bit_clear(arena.notes, arena_bit(cell));
    if (block->kind != BLOCK_CELLS && header_has(*own_header(object), HEADER_BORN_OLD))
        remembered_add(cell);
}

void pins_forget_old(void)
{
    each_old_pin(forget_pin);
    FOR_EACH_BLOCK (block)
        block->has_pins = false;
}
