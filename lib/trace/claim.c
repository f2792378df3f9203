#include "trace/claim.h"

#include "heap/marks.h"
#include "heap/remembered.h"
#include "heap/unmoving.h"
#include "trace/ambiguous_words.h"

static struct object *survivor_of(struct target target)
{
    if (target_is_evacuated(&target))
        return target_copy(&target);
    return target_is_marked(&target) ? target.object : NULL;
}

/* There is no object if the program has freed it. */
static bool is_unmoving_reached(const struct object *object)
{
    if (object == NULL)
        return false;
    const struct block *block = is_young(address_of(object)) ? NULL : block_of(address_of(object));
    if (block == NULL || block->kind == BLOCK_FIXED)
        return header_has(*own_header(object), HEADER_MARKED);
    if (block->kind == BLOCK_UNTYPED)
        return ambiguous_cell_is_marked(block, object);
    return block->fate == FATE_NONE || old_is_marked(block, object);
}

static bool is_marked_by_marker(uintptr_t address)
{
    const struct object *object = is_unmoving(address) ? old_referent(address) : object_at(address);
    return object != NULL && marks_include(object);
}

struct object *address_if_reached(const struct tracer *tracer, struct object *object)
{
    const uintptr_t address = address_of(object);
    if (tracer->mode == TRACE_MARKER && is_young_and_movable(address))
        return header_has(*own_header(object), HEADER_UNREACHED) ? NULL : object;
    if (tracer->mode == TRACE_MARKER)
        return !arena_holds(address) || is_marked_by_marker(address) ? object : NULL;
    if (is_young(address) ? tracer->mode == TRACE_OLD
                          : tracer->mode == TRACE_YOUNG || !arena_spans(address))
        return object;
    if (is_unmoving(address))
        return is_unmoving_reached(unmoving_referent(address)) ? object : NULL;
    if (is_young(address))
        return survivor_of(target_young(object, *own_header(object)));
    struct block *block = block_of(address);
    return block->fate == FATE_NONE
               ? object
               : survivor_of(target_in_block(object, block, block->kind, block->fate));
}

/* An incremental cycle empties the remembered set when it begins, and fills it again as it goes. */
void claim_remember_young(struct slot *slot, const struct object *object)
{
    if (arena_holds((uintptr_t)slot) && !header_has(*own_header(object), HEADER_STICKY))
        remembered_add((uintptr_t)slot);
}

/* The object stays young. One that may not move is no sign that memory is short. */
struct claim claim_unpromoted(struct tracer *tracer, struct slot *slot, struct object *object)
{
    const struct target target = target_young(object, *own_header(object));
    young_mark(object);
    if (!destinations_refuse(&tracer->destinations, target.header))
        tracer->unpromoted_bytes += header_cell_bytes(target.header);
    tracer_remember_later(tracer, (uintptr_t)slot, object);
    return claim_made(tracer, &target, object, NULL);
}

static struct claim claim_buffer(struct tracer *tracer, struct slot *slot, struct object *object)
{
    if (tracer->mode == TRACE_OLD)
        claim_remember_young(slot, object);
    else if (header_has(*own_header(object), HEADER_MARKED))
        tracer_remember_later(tracer, (uintptr_t)slot, object);
    else
        return claim_unpromoted(tracer, slot, object);
    return NO_CLAIM;
}

/* An untyped object has no slots, so its words are made gray here. */
static struct claim claim_large(struct tracer *tracer, struct object *object)
{
    const struct target target = target_fixed(object);
    own_header(object)->bits |= HEADER_MARKED;
    if (header_is_ambiguous(target.header)) {
        untyped.ambiguous_bytes += object_bytes(object, target.header);
        tracer_defer(tracer, object_range(object, target.header));
    }
    return claim_made(tracer, &target, object, NULL);
}

/* The slot may point into the middle of such an object, and is never changed. */
struct claim claim_unmoving(struct tracer *tracer, struct slot *slot)
{
    const uintptr_t address = slot->word & ADDRESS_MASK;
    if (!is_young(address) && block_of(address)->kind == BLOCK_UNTYPED) {
        ambiguous_mark_cell(tracer, block_of(address), address);
        return NO_CLAIM;
    }
    struct object *object = unmoving_referent(address);
    if (object != NULL && is_young(address))
        return claim_buffer(tracer, slot, object);
    if (object == NULL || is_unmoving_reached(object))
        return NO_CLAIM;
    if (block_of(address)->kind == BLOCK_FIXED)
        return claim_large(tracer, object);
    const struct target target =
        target_in_block(object, block_of(address), BLOCK_HEADED, FATE_MARK);
    return claim_by_marking(tracer, &target, NULL);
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
    if ((word & ~ADDRESS_MASK) != 0 || object == NULL || is_unmoving(word) ||
        address_if_reached(tracer, object) != NULL)
        return NULL;
    const struct header header = is_young(word) ? *own_header(object) : old_header(object);
    const brink_indirection_fn indirection = header_type(header)->indirection;
    if (indirection == NULL || header_has(header, HEADER_ARRAY))
        return NULL;
    struct slot *field = indirection(object);
    /* A marking cycle has no way to remember the slots that it changes. */
    if (field == NULL ||
        (tracer->mode == TRACE_MARKER && (is_young(word) || is_young(field->word))))
        return NULL;
    return field->word != 0 ? field : NULL;
}

/* Points the slot, and each indirection on the way, at the end of the chain (Sansom, section 7.4).
 * A chain that is a ring has no end, which Brent's method finds out. */
void claim_short_circuit(const struct tracer *tracer, struct slot *slot)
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
    claim_short_circuit(tracer, slot);
    return claim(tracer, slot, tracer->mode, KEEP_INDIRECTIONS);
}
