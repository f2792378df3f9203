/*
 * Claiming: what the tracer does with one slot.
 *
 * The first slot to reach an object evacuates it or marks it. Every slot that reaches it ends up
 * with its final address. claim_target is the one place where that is written, and every loop that
 * traces inlines it with whatever that loop knows as constants.
 */
#ifndef TRACE_CLAIM_H
#define TRACE_CLAIM_H

#include "trace/marker.h"
#include "trace/target.h"
#include "trace/tracer.h"

/* The object at its final address if this was its first claim, so that its slots now need tracing.
 * Otherwise NULL. */
struct claim {
    struct object *object;
    struct header header;
    const uintptr_t *fields; /* the same words, perhaps in the original, which is quicker to read */
};

#define NO_CLAIM ((struct claim){NULL, {0}, NULL})

/* An indirection stands for another object, and a slot that points at one is normally given that
 * other instead. */
enum indirections { SHORT_CIRCUIT_INDIRECTIONS, KEEP_INDIRECTIONS };

enum { BATCH_SHORT_WORDS = 4 };

/* For a loop that claims many simple objects. It has made sure of room for them, keeps
 * these in registers, and does the accounts and calls the hooks itself when it ends. */
struct batch {
    size_t words;   /* in each object */
    uintptr_t next; /* where the next copy goes */
    size_t marked;
    uintptr_t fields[BATCH_SHORT_WORDS]; /* of the last copy, if batch_is_short */
};

/* Short objects get loops of their own, in which their size is a constant. */
#define batch_is_short(batch) __builtin_constant_p((batch)->words)

/* Where the object is now, or NULL if it has not been reached. An object that this traversal leaves
 * alone counts as reached. */
struct object *address_if_reached(const struct tracer *tracer, struct object *object);

/* The uncommon cases. */
void claim_short_circuit(const struct tracer *tracer, struct slot *slot);
struct claim claim_past_indirections(struct tracer *tracer, struct slot *slot);
struct claim claim_unpromoted(struct tracer *tracer, struct slot *slot, struct object *object);
struct claim claim_unmoving(struct tracer *tracer, struct slot *slot);
void claim_remember_young(struct slot *slot, const struct object *object);
void claim_report(struct tracer *tracer, struct object *was, struct object *now,
                  struct header header);

ALWAYS_INLINE struct claim claim_made(struct tracer *tracer, const struct target *target,
                                      struct object *now, const struct batch *batch)
{
    if (batch == NULL && UNLIKELY(tracer->reports_claims || tracer->hooks.count != NULL))
        claim_report(tracer, target->object, now, target->header);
    return (struct claim){now, target->header,
                          (const uintptr_t *)(target->space == SPACE_YOUNG ? target->object : now)};
}

/* For an object in a movable block that has not been claimed. */
ALWAYS_INLINE struct claim claim_by_marking(struct tracer *tracer, const struct target *target,
                                            struct batch *batch)
{
    if (batch != NULL) {
        batch->marked++;
    } else {
        block_expect_marks(target->block);
        target->block->live += (uint32_t)(header_cell_bytes(target->header) -
                                          (target->space == SPACE_CELLS ? HEADER_BYTES : 0));
    }
    bit_set(target->bits, target->bit);
    return claim_made(tracer, target, target->object, batch);
}

/* Sizes vary at random, so a branch on one is dear. Up to 64 bytes take four moves, which overlap
 * as much as they must. For one word they take in the header, which a young object shares with its
 * copy. */
ALWAYS_INLINE void copy_fields(struct object *copy, const struct target *target, size_t bytes)
{
    enum { MOVE_BYTES = 16, MOVES = 4 };
    if (target->space != SPACE_YOUNG || UNLIKELY(bytes > MOVES * MOVE_BYTES)) {
        copy_words(address_of(copy), address_of(target->object), bytes);
        return;
    }
    const ptrdiff_t last = (ptrdiff_t)bytes - MOVE_BYTES;
#pragma GCC unroll 4
    for (ptrdiff_t move = 0; move < MOVES; move++) {
        ptrdiff_t most = move * MOVE_BYTES;
        __asm__("" : "+r"(most)); /* or the compiler turns the choice back into branches */
        const ptrdiff_t at = last < most ? last : most;
        __builtin_memcpy((char *)copy + at, (const char *)target->object + at, MOVE_BYTES);
    }
}

ALWAYS_INLINE struct object *batch_copy(struct batch *batch, const struct target *target)
{
    uintptr_t *copy = (uintptr_t *)batch->next;
    batch->next += batch->words * WORD_BYTES;
    __builtin_prefetch((const char *)copy + BRINK_IMPL_PREFETCH_DISTANCE, 1);
    if (!batch_is_short(batch)) {
        copy_fields((struct object *)copy, target, batch->words * WORD_BYTES);
        return (struct object *)copy;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < batch->words; i++) {
        uintptr_t field = ((const uintptr_t *)target->object)[i];
        __asm__("" : "+r"(field)); /* or they go through a vector register, slowly */
        copy[i] = batch->fields[i] = field;
    }
    return (struct object *)copy;
}

/* `word` is what the slot holds. `batch` may be NULL. */
ALWAYS_INLINE struct claim claim_target(struct tracer *tracer, struct slot *slot, uintptr_t word,
                                        const struct target *target, enum indirections indirections,
                                        struct batch *batch)
{
    const uintptr_t tag = word & ~ADDRESS_MASK;
    if (target_is_evacuated(target)) {
        slot->word = tag | address_of(target_copy(target));
        return NO_CLAIM;
    }
    if (target_is_marked(target)) {
        if (target->space == SPACE_YOUNG)
            tracer_remember_later(tracer, (uintptr_t)slot, target->object);
        return NO_CLAIM;
    }
    /* Every type of indirection is complex, so that is a cheap first test. */
    if (indirections == SHORT_CIRCUIT_INDIRECTIONS &&
        UNLIKELY(header_has(target->header, HEADER_COMPLEX)) &&
        header_type(target->header)->indirection != NULL)
        return claim_past_indirections(tracer, slot);
    if (!target->may_move)
        return claim_by_marking(tracer, target, batch);

    struct object *copy;
    if (batch != NULL) {
        copy = batch_copy(batch, target);
    } else {
        copy = destinations_allocate(&tracer->destinations, target->header);
        if (UNLIKELY(copy == NULL))
            return target->space == SPACE_YOUNG ? claim_unpromoted(tracer, slot, target->object)
                                                : claim_by_marking(tracer, target, NULL);
        copy_fields(copy, target, header_cell_bytes(target->header) - HEADER_BYTES);
    }
    target_forward(target, copy);
    slot->word = tag | address_of(copy);
    return claim_made(tracer, target, copy, batch);
}

/* Any slot. `mode` is the tracer's. */
ALWAYS_INLINE struct claim claim(struct tracer *tracer, struct slot *slot, enum trace_mode mode,
                                 enum indirections indirections)
{
    const uintptr_t word = slot->word;
    struct object *object = object_at(word & ADDRESS_MASK);
    if (UNLIKELY(mode == TRACE_MARKER)) {
        marker_add_word(word);
        return NO_CLAIM;
    }
    if (is_young_and_movable(word)) {
        if (mode == TRACE_OLD) {
            claim_remember_young(slot, object);
            return NO_CLAIM;
        }
        const struct target young = target_young(object, *own_header(object));
        return claim_target(tracer, slot, word, &young, indirections, NULL);
    }
    if (mode == TRACE_YOUNG || !arena_spans(address_of(object)))
        return UNLIKELY(is_young(word)) ? claim_unmoving(tracer, slot) : NO_CLAIM;
    struct block *block = block_of(address_of(object));
    if (UNLIKELY(block_is_unmoving(block)))
        return claim_unmoving(tracer, slot);
    if (block->fate == FATE_NONE)
        return NO_CLAIM;
    const struct target movable = target_in_block(object, block, block->kind, block->fate);
    return claim_target(tracer, slot, word, &movable, indirections, NULL);
}

#endif
