/* The objects that never move, wherever they are: buffers, fixed objects and untyped ones. A slot
 * may point into the middle of one, or just past its end. */
#ifndef HEAP_UNMOVING_H
#define HEAP_UNMOVING_H

#include "heap/old.h"
#include "heap/young.h"

static inline bool is_unmoving(uintptr_t address)
{
    if (is_young(address))
        return !is_young_and_movable(address);
    return arena_spans(address) && block_is_unmoving(block_of(address));
}

/* For an address of which that holds. It is NULL if the program has freed the object. */
static inline struct object *unmoving_referent(uintptr_t address)
{
    return is_young(address) ? young_find(address - 1) : old_referent(address);
}

/* The object of a slot that holds a young address, unless that has been forwarded. */
static inline struct object *young_referent(const struct slot *slot)
{
    return is_young_and_movable(slot->word) ? slot_object(slot)
                                            : unmoving_referent(slot->word & ADDRESS_MASK);
}

#endif
