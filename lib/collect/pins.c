#include "collect/pins.h"

#include "collect/interrupted.h"
#include "config/options.h"
#include "heap/marks.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "identity/identity.h"
#include "observe/stats.h"
#include "roots/mutator.h"
#include "trace/ambiguous_words.h"
#include "trace/claim.h"
#include "trace/marker.h"
#include "trace/scan.h"
#include "trace/work.h"

#include <string.h>

static void (*pins_observer)(void);
static struct tracer *major_tracer;

/* Deals with the object that a word points into, if there is one. It sets `is_inside` if the word
 * is past the first byte of that object's cell. It returns true if the word is resolved, which
 * means that minor collections can skip it for as long as it keeps its value (see roots/memo.h). */
typedef bool pin_fn(struct ambiguous_word word, bool *is_inside);

/* The optimiser may keep only a pointer to an object's header, or one past its end. So a word pins
 * the cell that it is in, and at the start of a cell the one before as well. */
ALWAYS_INLINE bool pin_both_sides(struct ambiguous_word word, pin_fn *pin)
{
    bool is_inside = false;
    if (types.tags_in_use) /* a pointer past the end may have a tag too */
        word.address &= ADDRESS_MASK;
    const bool can_skip = pin(word, &is_inside);
    if (is_inside)
        return can_skip;
    word.address--;
    return pin(word, &is_inside) && can_skip;
}

static bool pin_young(struct ambiguous_word word, bool *is_inside)
{
    struct object *object = young_find(word.address);
    if (object == NULL)
        return false;
    struct header *header = own_header(object);
    *is_inside = word.address > (uintptr_t)header;
    /* The map of survivors says whether it outlived an earlier collection, but only until this one
     * marks it. After that we can tell only if it lies outside the run of new objects. */
    const bool has_survived_before =
        header_has(*header, HEADER_MARKED)
            ? !range_holds(segment_of(object)->run, word.address)
            : segment_has_survivor(segment_of(object), (uintptr_t)header);
    if (!header_has(*header, HEADER_MARKED))
        young_mark(object);
    /* An object that has already survived a collection, and whose root is a word that we keep a
     * copy of, is likely to stay. Make it sticky, so that minor collections can skip that word. */
    if (word.is_memoised && has_survived_before)
        header->bits |= HEADER_STICKY;
    return header_has(*header, HEADER_STICKY);
}

/* A minor collection moves no old object. But while a local holds a born-old struct, the program
 * may store to it with no barrier. So this collection scans it, and so does the next. */
static bool remember_born_old(struct ambiguous_word word, bool *is_inside)
{
    if (!arena_spans(word.address))
        return false;
    const struct block *block = block_of(word.address);
    if (block->kind == BLOCK_FOREIGN)
        return true;
    /* Above the block's top there is no object yet, and a born-old one may come. */
    if (block->kind != BLOCK_FIXED && !block->has_born_old)
        return word.address % BLOCK_BYTES < block->top;
    struct object *object = old_find(word.address);
    if (object == NULL)
        return false;
    struct header *header = own_header(object);
    *is_inside = word.address > (uintptr_t)header;
    /* A large untyped object may be freed, and a born-old one take its place. */
    if (!old_is_born_old(block, object))
        return !header_has(*header, HEADER_UNTYPED);
    /* If an incremental cycle has not reached the object, the word is stale. Do not remember the
     * object, since the cycle may free it.
     */
    if (old_is_unreached(address_of(object)) || marks_show_dead(object))
        return false;
    header->bits |= HEADER_RESCAN;
    remembered_add((uintptr_t)header);
    return false;
}

/* An untyped object cannot move in any case, and marking it moves nothing else. */
static void record_pin(uintptr_t cell)
{
    if (block_of(cell)->kind == BLOCK_UNTYPED) {
        ambiguous_mark_cell(major_tracer, block_of(cell), cell);
        return;
    }
    block_use_side_bits(block_of(cell), SIDE_PINS);
    bit_set(block_side_bits(block_of(cell), SIDE_PINS), block_bit(cell));
}

static bool pin_old(struct ambiguous_word word, bool *is_inside)
{
    const struct object *object = old_find(word.address);
    if (object == NULL)
        return false;
    const uintptr_t cell = old_cell(block_of(word.address), object);
    *is_inside =
        word.address > cell || (block_of(cell)->kind == BLOCK_UNTYPED && !untyped.omits_padding);
    record_pin(cell);
    return false;
}

static void pin_if_array(struct object *object, struct header header, void *unused)
{
    (void)unused;
    if (!block_is_unmoving(block_of(address_of(object))) && header_may_hold_array(header))
        record_pin(old_cell(block_of(address_of(object)), object));
}

void pins_add_arrays(void)
{
    if (types.arrays_stay)
        old_each(pin_if_array, NULL);
}

static bool consider_in_minor(struct ambiguous_word word)
{
    return is_young(word.address) ? pin_both_sides(word, pin_young)
                                  : pin_both_sides(word, remember_born_old);
}

static bool consider_in_major(struct ambiguous_word word)
{
    return is_young(word.address) ? pin_both_sides(word, pin_young) : pin_both_sides(word, pin_old);
}

/* The entries hold the objects' starts, so there is nothing to look up. */
static void pin_explicit(const struct map_part *part)
{
    for (size_t i = 0; i < part->count; i++) {
        map_prefetch(part, i);
        struct object *object = slot_object(&map_entry(part, i)->object);
        if (map_entry(part, i)->value == 0)
            continue;
        if (is_young(address_of(object)))
            young_mark(object);
        else
            record_pin(old_cell(block_of(address_of(object)), object));
    }
}

static size_t find(bool (*consider)(struct ambiguous_word), bool uses_memos)
{
    struct ambiguous_scan scan = {.consider = consider, .uses_memos = uses_memos};
    mutators_scan(&scan);
    interrupted_scan(&scan);
    pin_explicit(&identity.pins.young);
    if (pins_observer != NULL)
        pins_observer();
    stats.root_bytes += scan.scanned_bytes;
    return scan.root_bytes;
}

size_t pins_find_young(void)
{
    return find(consider_in_minor, options.reuse_stack);
}

size_t pins_find_all(struct tracer *tracer)
{
    major_tracer = tracer;
    memos_forget();
    pin_explicit(&identity.pins.old);
    return find(consider_in_major, false);
}

void pins_set_observer(void (*observer)(void))
{
    pins_observer = observer;
}

typedef void old_pin_fn(struct tracer *tracer, struct block *block, struct object *object);

static void each_pin_in(struct block *block, const uint64_t *bits, old_pin_fn *visit,
                        struct tracer *tracer)
{
    for (size_t bit = 0; (bit = bit_next(bits, bit, BLOCK_WORDS, true)) < BLOCK_WORDS; bit++)
        visit(tracer, block, old_object(block, block_start(block) + bit * WORD_BYTES));
}

static void each_old_pin(old_pin_fn *visit, struct tracer *tracer)
{
    FOR_EACH_BLOCK (block)
        if (block->side_use == SIDE_PINS)
            each_pin_in(block, block_side_bits(block, SIDE_PINS), visit, tracer);
}

static void mark_pin(struct tracer *tracer, struct block *block, struct object *object)
{
    if (block->kind == BLOCK_FIXED)
        return;
    const struct target target = target_in_block(object, block, block->kind, block->fate);
    claim_by_marking(tracer, &target, NULL);
}

/* An incremental cycle may not trace yet, so it only makes the slots gray. */
static void add_pin(struct tracer *tracer, struct block *block, struct object *object)
{
    if (block->kind == BLOCK_FIXED && tracer->is_shared)
        marker_add_word(address_of(object));
    else if (block->kind == BLOCK_FIXED)
        tracer_trace_one(tracer, &(struct slot){address_of(object)});
    else if (tracer->mode == TRACE_OLD)
        tracer_defer(tracer, object_range(object, old_header(object)));
    else
        tracer_add_object(tracer, object, old_header(object), EVERYWHERE);
}

/* All are marked before any is traced, or tracing one could evacuate another. */
void pins_add_old(struct tracer *tracer)
{
    each_old_pin(mark_pin, tracer);
    each_old_pin(add_pin, tracer);
}

static void remember_if_born_old(struct tracer *unused, struct block *block, struct object *object)
{
    (void)unused;
    if (old_is_born_old(block, object))
        remembered_add((uintptr_t)own_header(object));
}

void pins_forget_old(void)
{
    uint64_t pins[BLOCK_BITMAP_WORDS];
    FOR_EACH_BLOCK (block) {
        if (block->side_use != SIDE_PINS) {
            /* No local holds an object here, so none takes plain stores any more. */
            block->has_born_old &= block_stays(block);
            continue;
        }
        memcpy(pins, block_side_bits(block, SIDE_PINS), sizeof pins);
        memset(block_side_bits(block, SIDE_PINS), 0, sizeof pins);
        block_use_side_bits(block, SIDE_REMEMBERED);
        each_pin_in(block, pins, remember_if_born_old, NULL);
    }
}
