/*
 * A thread that allocates a table and then sleeps would pin all that the table ever points at, if
 * the table stayed ambiguous. But a slot that does not hold a good pointer can only be garbage that
 * the thread is about to overwrite, so it may as well be cleared now. And garbage that happens to
 * be a good pointer does no harm by being traced.
 */
#include "collect/newest.h"

#include "collect/cycle.h"
#include "collect/shield.h"
#include "heap/old.h"
#include "heap/slots.h"
#include "heap/young.h"
#include "roots/mutator.h"
#include "trap/pages.h"
#include "trap/tools.h"

#include <ucontext.h>

static bool is_good_pointer(uintptr_t address)
{
    if (is_young(address))
        return young_find(address) == object_at(address);
    if (!arena_spans(address))
        return address - arena.base >= arena.reserved_bytes ||
               (arena.uses_break && address < pages_break());
    if (block_of(address)->kind == BLOCK_FOREIGN)
        return true;
    shield_open(block_of(address));
    return old_find(address) == object_at(address) && !cycle_may_not_have_reached(address);
}

static bool clean_slot(struct slot *slot, void *unused)
{
    (void)unused;
    if (!is_good_pointer(address_of(slot_object(slot))))
        slot->word = 0;
    return true;
}

/* A thread that is zeroing bytewise would finish only the rest of a word that had been updated. */
READS_ANY_MEMORY static bool may_be_inside_a_word(const struct mutator *mutator,
                                                  struct range fields)
{
    if (mutator->world.context == NULL || tools_in_valgrind())
        return true;
    const ucontext_t *context = mutator->world.context;
    const uintptr_t *registers = (const uintptr_t *)&context->uc_mcontext;
    for (size_t i = 0; i < smaller(sizeof context->uc_mcontext / WORD_BYTES, 64); i++)
        if (range_holds(fields, registers[i]) && registers[i] % WORD_BYTES != 0)
            return true;
    return false;
}

void newest_objects_clean(void)
{
    FOR_EACH_THREAD (mutator) {
        const struct object *object =
            mutator->segment != NULL ? mutator->segment->unfinished : NULL;
        if (object == NULL)
            continue;
        const struct header header = *own_header(object);
        if (header_is_weak(header) || type_has_trace(header_type(header)) ||
            may_be_inside_a_word(mutator, object_range(object, header)))
            continue;
        object_each_slot(object, header, object_range(object, header), clean_slot, NULL);
        mutator->segment->unfinished = NULL;
    }
}
