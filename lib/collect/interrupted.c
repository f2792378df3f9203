#include "collect/interrupted.h"

#include "collect/cycle.h"
#include "collect/shield.h"
#include "heap/old.h"
#include "heap/slots.h"
#include "heap/young.h"
#include "roots/derived.h"
#include "roots/mutator.h"
#include "trap/pages.h"

#include <string.h>

#define LAYOUT_BITS (HEADER_MAP | HEADER_COMPLEX)

/* The longest copy that a compiler does with no loop, and so from one base register. */
#define INLINE_COPY_BYTES ((size_t)512)

enum { RECENT_OBJECTS = 64 };

/* A walk over the structs that one thread holds. */
static struct {
    slot_fn visit;
    void *data;
    /* Only a stale word holds what a cycle has not reached, and the cycle must see its slots. */
    bool skips_unreached;
    const struct object *recent[RECENT_OBJECTS]; /* many words may hold the same one */
} walk NOT_A_ROOT;

static struct object *find_object(uintptr_t address)
{
    if (is_young(address))
        return young_find(address);
    if (!arena_holds(address))
        return NULL;
    shield_open(block_of(address));
    return old_find(address);
}

static struct header header_of(const struct object *object)
{
    return is_young(address_of(object)) ? *own_header(object) : old_header(object);
}

static bool may_take_plain_stores(uintptr_t address)
{
    if (is_young(address))
        return true;
    const struct block *block = arena_spans(address) ? block_of(address) : NULL;
    return block != NULL && !block->is_protected &&
           (block->kind == BLOCK_FIXED || block->has_born_old);
}

static void walk_struct_at(uintptr_t address)
{
    const struct object *object = may_take_plain_stores(address) ? find_object(address) : NULL;
    const struct object **recent = &walk.recent[bits_mix(address_of(object)) % RECENT_OBJECTS];
    if (object == NULL || object == *recent ||
        (walk.skips_unreached && cycle_may_not_have_reached(address_of(object))))
        return;
    *recent = object;
    const struct header header = *own_header(object);
    if (is_young(address) ? header_has(header, HEADER_ARRAY) : !header_has(header, HEADER_BORN_OLD))
        return;
    const uintptr_t end = address_of(object) + align_up(header_type(header)->size, WORD_BYTES);
    object_each_slot(object, header, (struct range){address_of(object), end}, walk.visit,
                     walk.data);
}

/* As for pins, a word at the start of a cell holds the cell before it as well. */
static bool walk_word(struct ambiguous_word word)
{
    walk_struct_at(word.address);
    walk_struct_at(word.address - 1);
    return false;
}

static void each_plain_slot(struct mutator *mutator, bool skips_unreached, slot_fn visit,
                            void *data)
{
    walk.skips_unreached = skips_unreached;
    walk.visit = visit;
    walk.data = data;
    memset(walk.recent, 0, sizeof walk.recent);
    mutator_scan_locals(mutator, &(struct ambiguous_scan){.consider = walk_word});
}

static bool is_proper_pointer(uintptr_t address)
{
    if (is_young(address) || arena_holds(address))
        return find_object(address) == object_at(address) && !cycle_may_not_have_reached(address);
    if (arena_spans(address))
        return block_of(address)->kind == BLOCK_FOREIGN;
    /* The arena may grow over the rest of its reservation during this pause. */
    return address - arena.base >= arena.reserved_bytes ||
           (arena.uses_break && address < pages_break());
}

static bool set_aside_if_torn(struct slot *slot, void *data)
{
    struct mutator *mutator = data;
    if (mutator->torn_count < MAX_TORN_SLOTS && !is_proper_pointer(address_of(slot_object(slot)))) {
        mutator->torn[mutator->torn_count++] = (struct torn_slot){slot, slot->word};
        slot->word = 0;
    }
    return true;
}

/* Arrays and flexible objects that are too long for the inline path come from the library, which
 * zeroes them before they count as allocated. */
static bool was_zeroed_first(const struct object *object, struct header header)
{
    const size_t bytes = object_bytes(object, header);
    return bytes > BRINK_IMPL_MAP_BYTES &&
           (header_has(header, HEADER_ARRAY) ||
            bytes > align_up(header_type(header)->size, WORD_BYTES));
}

static void hide_newest(struct mutator *mutator)
{
    if (range_bytes(mutator->segment->run) != 0)
        mutator->newest = young_newest(mutator->segment);
    if (mutator->newest == NULL || was_zeroed_first(mutator->newest, *own_header(mutator->newest)))
        return;
    mutator->newest_layout = own_header(mutator->newest)->bits & LAYOUT_BITS;
    own_header(mutator->newest)->bits &= ~LAYOUT_BITS;
}

static bool has_locals(const struct mutator *mutator)
{
    return mutator->world.interrupted && mutator->world.id != 0;
}

void interrupted_set_aside(void)
{
    mutators_sync();
    FOR_EACH_THREAD (mutator)
        if (mutator->world.interrupted && mutator->segment != NULL)
            hide_newest(mutator);
    FOR_EACH_THREAD (mutator) {
        if (has_locals(mutator)) {
            stacks_find_signal_stack(&mutator->world, &mutator->stack);
            each_plain_slot(mutator, true, set_aside_if_torn, mutator);
        }
    }
}

void interrupted_put_back(void)
{
    FOR_EACH_THREAD (mutator) {
        if (mutator->newest_layout != 0)
            own_header(mutator->newest)->bits |= mutator->newest_layout;
        mutator->newest_layout = 0;
        while (mutator->torn_count != 0) {
            const struct torn_slot *torn = &mutator->torn[--mutator->torn_count];
            torn->slot->word = torn->word;
        }
    }
}

static bool pin_target(struct slot *slot, void *scan)
{
    ambiguous_consider(scan, address_of(slot_object(slot)), (uintptr_t)slot);
    return true;
}

/* The part of an object that a copy may be reading in pieces, through a register that holds
 * `address`. Nothing splits the words of an array of pointers but a copy that goes byte by byte. */
static struct range copy_source(const struct object *object, struct header header,
                                uintptr_t address)
{
    const uintptr_t word = align_down(address, WORD_BYTES);
    if (header_has(header, HEADER_ARRAY) && type_is_one_word(header_type(header)))
        return (struct range){word, align_up(address, WORD_BYTES)};
    if (!header_has(header, HEADER_ARRAY) && object_bytes(object, header) <= MAX_CELL_BYTES)
        return object_range(object, header);
    return (struct range){word, word + INLINE_COPY_BYTES};
}

static void scan_copy_sources(const void *context, void *scan)
{
    uintptr_t values[ARCH_SAVED_REGISTERS];
    for (size_t i = derived_read_registers(context, values); i-- > 0;) {
        const struct object *object = values[i] <= ADDRESS_MASK ? find_object(values[i]) : NULL;
        if (object == NULL || !header_has_pointers(header_of(object)))
            continue;
        const struct range fields = object_range(object, header_of(object));
        const struct range source = copy_source(object, header_of(object), values[i]);
        const uintptr_t end = smaller(source.end, fields.end);
        if (!is_young(end - 1))
            shield_open(block_of(end - 1));
        for (uintptr_t at = larger(source.start, fields.start); at < end; at += WORD_BYTES)
            ambiguous_consider(scan, *(const uintptr_t *)at, at);
    }
}

void interrupted_scan(struct ambiguous_scan *scan)
{
    FOR_EACH_THREAD (mutator) {
        const struct object *newest = mutator->newest;
        if (newest != NULL)
            ambiguous_consider(scan, address_of(newest), address_of(newest));
        if (mutator->newest_layout != 0)
            ambiguous_scan_range(scan, object_range(newest, *own_header(newest)));
        if (has_locals(mutator)) {
            each_plain_slot(mutator, false, pin_target, scan);
            mutator_each_context(mutator, scan_copy_sources, scan);
        }
    }
}
