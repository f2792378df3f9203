#include "collect/interrupted.h"

#include "heap/marks.h"
#include "heap/old.h"
#include "heap/slots.h"
#include "heap/unmoving.h"
#include "roots/derived.h"
#include "roots/mutator.h"
#include "trace/gray.h"
#include "trap/pages.h"

#include <string.h>

#define LAYOUT_BITS (HEADER_MAP | HEADER_COMPLEX)

/* The most that a compiler copies or clears with no loop, and so from one address. */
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

static bool has_lost_threads;

static struct object *find_object(uintptr_t address)
{
    if (is_young(address))
        return young_find(address);
    if (!arena_holds(address))
        return NULL;
    block_unprotect(block_of(address));
    struct object *object = old_find(address);
    return object != NULL && !marks_show_dead(object) ? object : NULL;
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
        (walk.skips_unreached && old_is_unreached(address_of(object))))
        return;
    *recent = object;
    const struct header header = *own_header(object);
    if (header_has(header, HEADER_ARRAY) ||
        !(is_young(address) || old_is_born_old(block_of(address), object)))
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

static void walk_window(const struct object *object, struct header header, struct range window)
{
    const struct range fields = object_range(object, header);
    window = (struct range){align_down(larger(window.start, fields.start), WORD_BYTES),
                            align_up(smaller(window.end, fields.end), WORD_BYTES)};
    if (window.start >= window.end)
        return;
    if (!is_young(window.start)) {
        block_unprotect(block_of(window.start));
        block_unprotect(block_of(window.end - 1));
    }
    object_each_slot(object, header, window, walk.visit, walk.data);
}

/* The slots that code may be reaching through a register that holds `address`. Nothing splits the
 * words of an array of pointers but code that goes byte by byte. A struct is split by the compiler,
 * which may reach it from a register that is added to this one. */
static void walk_addressed(uintptr_t address, const uintptr_t *registers, size_t count)
{
    const struct object *object = address <= ADDRESS_MASK ? find_object(address) : NULL;
    if (object == NULL || (walk.skips_unreached && old_is_unreached(address_of(object))))
        return;
    const struct header header = header_of(object);
    const struct type *type = header_type(header);
    const bool is_array = header_has(header, HEADER_ARRAY);
    const size_t reach = smaller(is_array ? 2 * type->size : SIZE_MAX, INLINE_COPY_BYTES);
    if (is_array && type_is_one_word(type) && !type->fields[0].tagged) {
        walk_window(object, header, (struct range){address, address});
        return;
    }
    walk_window(object, header, (struct range){address - reach, address + reach});
    if (!header_has_pointers(header) || object_bytes(object, header) <= reach)
        return;
    for (size_t i = 0; i < count; i++) {
        for (size_t scale = 1; scale <= WORD_BYTES; scale *= 2) {
            const uintptr_t sum = address + registers[i] * scale;
            if (sum != address && range_holds(object_range(object, header), sum))
                walk_window(object, header, (struct range){sum - reach, sum + reach});
        }
    }
}

static void walk_registers(const void *context, void *unused)
{
    (void)unused;
    uintptr_t registers[ARCH_SAVED_REGISTERS];
    const size_t count = derived_read_registers(context, registers);
    for (size_t i = 0; i < count; i++)
        walk_addressed(registers[i], registers, count);
}

static void begin_walk(bool skips_unreached, slot_fn visit, void *data)
{
    walk.skips_unreached = skips_unreached;
    walk.visit = visit;
    walk.data = data;
    memset(walk.recent, 0, sizeof walk.recent);
}

static void walk_thread(struct mutator *mutator, bool searches_stacks)
{
    if (searches_stacks)
        mutator_scan_locals(mutator, &(struct ambiguous_scan){.consider = walk_word});
    mutator_each_context(mutator, walk_registers, NULL);
}

static bool is_proper_pointer(uintptr_t address)
{
    if (is_unmoving(address))
        return unmoving_referent(address) != NULL && !old_is_unreached(address);
    if (is_young(address) || arena_holds(address))
        return find_object(address) == object_at(address) && !old_is_unreached(address);
    if (arena_spans(address))
        return block_of(address)->kind == BLOCK_FOREIGN;
    /* The arena may grow over the rest of its reservation during this pause. */
    return address - arena.base >= arena.reserved_bytes ||
           (arena.uses_break && address < pages_break());
}

/* A slot that a cycle has yet to trace may rightly point at what it has not reached. */
static bool is_torn(const struct slot *slot)
{
    const uintptr_t address = address_of(slot_object(slot));
    return !(gray_holds((uintptr_t)slot) && old_is_unreached(address)) &&
           !is_proper_pointer(address);
}

static bool clear_if_torn(struct slot *slot, void *unused)
{
    (void)unused;
    if (is_torn(slot))
        slot->word = 0;
    return true;
}

static void walk_young(struct object *object, void *unused)
{
    (void)unused;
    walk_struct_at(address_of(object));
}

static void walk_old(struct object *object, struct header header, void *block)
{
    if (header_is_struct_with_pointers(header) && block_of(address_of(object)) == block)
        walk_struct_at(address_of(object));
}

/* The threads' registers are lost, so every struct that takes plain stores is looked at. */
static void clear_after_fork(void)
{
    begin_walk(true, clear_if_torn, NULL);
    FOR_EACH_SEGMENT (segment) {
        young_each_in_run(segment, walk_young, NULL);
        young_each_survivor(segment, walk_young, NULL);
    }
    FOR_EACH_BLOCK (block) {
        const uintptr_t start = block_start(block);
        if (may_take_plain_stores(start))
            old_each_in((struct range){start, start + BLOCK_BYTES}, walk_old, block);
    }
}

static bool set_aside_if_torn(struct slot *slot, void *data)
{
    struct mutator *mutator = data;
    if (mutator->torn_count < MAX_TORN_SLOTS && is_torn(slot)) {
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
    if (mutator->has_old_run)
        mutator->newest = old_last(block_of(mutator->pretenured.limit - 1));
    else if (mutator->segment != NULL && range_bytes(mutator->segment->run) != 0)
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

void interrupted_after_fork(bool had_other_threads)
{
    has_lost_threads |= had_other_threads;
}

void interrupted_set_aside(bool searches_stacks)
{
    mutators_sync();
    FOR_EACH_THREAD (mutator)
        if (mutator->world.interrupted)
            hide_newest(mutator);
    if (has_lost_threads)
        clear_after_fork();
    has_lost_threads = false;
    FOR_EACH_THREAD (mutator) {
        if (has_locals(mutator)) {
            stacks_find_signal_stack(&mutator->world, &mutator->stack);
            begin_walk(true, set_aside_if_torn, mutator);
            walk_thread(mutator, searches_stacks);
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
            if (arena_spans((uintptr_t)torn->slot))
                block_unprotect(block_of((uintptr_t)torn->slot));
            torn->slot->word = torn->word;
        }
    }
}

static bool pin_target(struct slot *slot, void *scan)
{
    ambiguous_consider(scan, address_of(slot_object(slot)), (uintptr_t)slot);
    return true;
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
            begin_walk(false, pin_target, scan);
            walk_thread(mutator, true);
        }
    }
}
