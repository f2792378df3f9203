#include "trace/claim.h"

#include "heap/remembered.h"
#include "heap/young.h"

static struct object *survivor_of(struct target target)
{
    if (target_is_evacuated(&target))
        return target_copy(&target);
    return target_is_marked(&target) ? target.object : NULL;
}

struct object *address_if_reached(const struct tracer *tracer, struct object *object)
{
    if (is_young(address_of(object)))
        return tracer->mode == TRACE_OLD ? object
                                         : survivor_of(target_young(object, *own_header(object)));
    if (tracer->mode == TRACE_YOUNG || !arena_spans(address_of(object)))
        return object;
    struct block *block = block_of(address_of(object));
    if (block->kind == BLOCK_FIXED)
        return survivor_of(target_fixed(object));
    return block->fate == FATE_NONE
               ? object
               : survivor_of(target_in_block(object, block, block->kind, block->fate));
}

/* An incremental cycle empties the remembered set when it begins, and fills it again as it goes. */
void claim_remember_young(struct slot *slot)
{
    if (arena_holds((uintptr_t)slot) && !header_has(*own_header(slot_object(slot)), HEADER_STICKY))
        remembered_add((uintptr_t)slot);
}

/* The object stays young. A buffer, or an array that may not move, is no sign that memory is short.
 */
struct claim claim_unpromoted(struct tracer *tracer, struct slot *slot, struct header header)
{
    const struct target target = target_young(slot_object(slot), header);
    young_mark(target.object);
    if (!destinations_refuse(&tracer->destinations, header))
        tracer->unpromoted_bytes += header_cell_bytes(header);
    tracer_remember_later(tracer, (uintptr_t)slot, target.object);
    return claim_made(tracer, &target, target.object, NULL);
}

void claim_report(struct tracer *tracer, struct object *was, struct object *now,
                  struct header header)
{
    if (tracer->reports_claims)
        tracer->hooks.claimed(tracer, was, now);
    if (tracer->hooks.count != NULL)
        tracer->hooks.count(header, object_bytes(now, header), 1, is_young(address_of(was)),
                            was != now);
}

/* The field of an indirection that the traversal has yet to reach, or NULL for anything else. */
static struct slot *indirection_field(const struct tracer *tracer, uintptr_t word)
{
    struct object *object = object_at(word);
    if ((word & ~ADDRESS_MASK) != 0 || object == NULL || address_if_reached(tracer, object) != NULL)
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
static void short_circuit(const struct tracer *tracer, struct slot *slot)
{
    uintptr_t end = slot->word;
    uintptr_t milestone = end;
    size_t length = 0;
    for (const struct slot *field; (field = indirection_field(tracer, end)) != NULL;) {
        end = field->word;
        if (end == milestone)
            return;
        length++;
        if ((length & (length - 1)) == 0)
            milestone = end;
    }
    while (slot->word != end) {
        struct slot *field = indirection_field(tracer, slot->word);
        slot->word = field->word;
        field->word = end;
    }
}

struct claim claim_past_indirections(struct tracer *tracer, struct slot *slot)
{
    short_circuit(tracer, slot);
    return claim(tracer, slot, tracer->mode, KEEP_INDIRECTIONS);
}
