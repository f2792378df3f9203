#include "collect/claim.h"

#include "collect/tables.h"
#include "collect/weak.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "observe/profile.h"

struct object *claim_survivor(struct object *object)
{
    if (is_young(address_of(object))) {
        if (tracer.mode == TRACE_CYCLE)
            return object;
        const struct header header = *own_header(object);
        if (header_is_forwarding(header))
            return object_at(header.bits);
        return header_has(header, HEADER_KEPT) ? object : NULL;
    }
    if (tracer.mode == TRACE_MINOR || !arena_spans(address_of(object)))
        return object;
    const struct block *block = block_of(address_of(object));
    if (block->kind == BLOCK_FIXED)
        return header_has(*own_header(object), HEADER_KEPT) ? object : NULL;
    if (block->fate == FATE_NONE || old_is_marked(block, object))
        return object;
    if (block->fate == FATE_MARK)
        return NULL;
    if (block->kind == BLOCK_CELLS)
        return bit_test(arena.starts, cell_forwarded_bit(object)) ? *(struct object **)object
                                                                  : NULL;
    return header_is_forwarding(*own_header(object)) ? object_at(own_header(object)->bits) : NULL;
}

/* A survivor that very many old slots point at settles: it is kept until the next major collection,
 * wanted or not, so that none of those slots need be visited again. */
void claim_carry(uintptr_t slot, struct object *survivor)
{
    if (header_has(*own_header(survivor), HEADER_SETTLED) || !arena_holds(slot))
        return;
    if (tracer.carried_count < MAX_CARRIED_SLOTS)
        tracer.carried[tracer.carried_count++] = slot;
    else
        own_header(survivor)->bits |= HEADER_SETTLED | HEADER_KEPT;
}

void claim_note_young(struct slot *slot)
{
    if (arena_holds((uintptr_t)slot) && !header_has(*own_header(slot_object(slot)), HEADER_SETTLED))
        remembered_add((uintptr_t)slot);
}

struct claim claim_stranded(struct slot *slot, struct header header)
{
    struct object *object = slot_object(slot);
    young_keep(object);
    tracer.stranded_bytes += destinations_refuse(header) ? 0 : header_cell_bytes(header);
    claim_carry((uintptr_t)slot, object);
    return claim_made(object, object, header);
}

void claim_observe(struct object *was, struct object *now, struct header header)
{
    weak_wake(was);
    if (tracer.mode == TRACE_CYCLE && was != now)
        tables_follow(was, now);
    profile_note_reached(header, object_bytes(now, header), 1, is_young(address_of(was)),
                         was != now);
}

/* The field of an indirection that the traversal has yet to reach, or NULL for anything else. */
static struct slot *indirection_field(uintptr_t word)
{
    struct object *object = object_at(word);
    if ((word & ~ADDRESS_MASK) != 0 || object == NULL || claim_survivor(object) != NULL)
        return NULL;
    const struct header header = is_young(word) ? *own_header(object) : old_header(object);
    const brink_indirection_fn indirection = header_type(header)->indirection;
    if (indirection == NULL || header_has(header, HEADER_ARRAY))
        return NULL;
    struct slot *field = indirection(object);
    return field != NULL && field->word != 0 ? field : NULL;
}

/* Points the slot, and each indirection on the way, at the end of the chain (Sansom, section 7.4).
 * A chain that is a ring has no end, which Brent's method finds out. */
static void short_circuit(struct slot *slot)
{
    uintptr_t end = slot->word;
    uintptr_t milestone = end;
    size_t length = 0;
    for (const struct slot *field; (field = indirection_field(end)) != NULL;) {
        end = field->word;
        if (end == milestone)
            return;
        length++;
        if ((length & (length - 1)) == 0)
            milestone = end;
    }
    while (slot->word != end) {
        struct slot *field = indirection_field(slot->word);
        slot->word = field->word;
        field->word = end;
    }
}

struct claim claim_complex(struct slot *slot)
{
    short_circuit(slot);
    return claim(slot, tracer.mode, true);
}
