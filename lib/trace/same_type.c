/* An object's first child is followed without going through the stack, and from the values that
 * were read to copy it. So only one load lies between a node of a list and the next. */
#include "trace/same_type.h"

#include "trace/claim.h"

/* The most that an incremental cycle copies between two looks at its budget. */
#define MOST_CYCLE_BYTES (4 * KIB)

enum chain_kind { CHAIN_PROMOTE, CHAIN_EVACUATE, CHAIN_MARK };

/* All of this lives in registers. The globals are copied here because any store might change them,
 * for all that the compiler knows. */
struct chain {
    struct tracer *tracer;
    enum chain_kind kind;
    enum trace_mode mode;
    struct block *block; /* that the objects are in, unless they are young */
    struct header header;
    struct brink_impl_tagging tagging;
    struct slot **top;
    struct slot *slot; /* the next to trace, or NULL when the stack is empty */
    uintptr_t word;    /* what it holds, or 0 */
    size_t claimed_bytes;
    uintptr_t young_mask;
    uintptr_t young_base;
    uintptr_t arena_base;
    size_t arena_bytes;
};

ALWAYS_INLINE bool is_wanted(const struct chain *chain, uintptr_t word)
{
    return ((chain->mode != TRACE_YOUNG &&
             (word & ADDRESS_MASK) - chain->arena_base < chain->arena_bytes) ||
            (word & chain->young_mask) == chain->young_base) &&
           tagging_is_pointer(&chain->tagging, word);
}

ALWAYS_INLINE void pop(struct chain *chain)
{
    chain->slot = chain->top != chain->tracer->stack ? *--chain->top : NULL;
    chain->word = chain->slot != NULL ? chain->slot->word : 0;
}

/* Makes this the next slot to trace, if it is wanted, and pushes the one that was. */
ALWAYS_INLINE void consider(struct chain *chain, struct slot *slot, uintptr_t word)
{
    if (!is_wanted(chain, word))
        return;
    if (chain->slot != NULL) {
        __builtin_prefetch((const void *)(chain->word & ADDRESS_MASK), 1);
        *chain->top++ = chain->slot;
    }
    chain->slot = slot;
    chain->word = word;
}

/* Goes from the last field to the first, so that the first is traced next. */
ALWAYS_INLINE void scan(struct chain *chain, const struct batch *batch, struct slot *slots)
{
    uint32_t map = header_map(chain->header);
    chain->slot = NULL;
    if (batch_is_short(batch)) {
#pragma GCC unroll 4
        for (size_t i = batch->words; i-- > 0;)
            if (map >> i & 1)
                consider(chain, slots + i,
                         chain->kind == CHAIN_MARK ? slots[i].word : batch->fields[i]);
    } else {
        while (map != 0) {
            const size_t i = bit_pop_highest(&map);
            consider(chain, slots + i, slots[i].word);
        }
    }
}

ALWAYS_INLINE void trace_one(struct chain *chain, struct batch *batch, const struct target *target)
{
    const struct claim claimed =
        claim_target(chain->tracer, chain->slot, chain->word, target, KEEP_INDIRECTIONS, batch);
    /* The compiler can tell which way this goes from the header, though not from the object. */
    if (claimed.header.bits == 0) {
        pop(chain);
        return;
    }
    /* Objects mostly lie in the order in which they are reached, as an earlier trace put them. */
    if (chain->kind == CHAIN_MARK && header_map(chain->header) != 0)
        __builtin_prefetch((const char *)claimed.object + KIB);
    scan(chain, batch, (struct slot *)claimed.object);
    if (chain->slot == NULL)
        pop(chain);
}

/* The last address at which a copy may start. Each step pushes fewer slots than it copies words, so
 * this keeps the stack from overflowing too. */
ALWAYS_INLINE uintptr_t last_copy(const struct chain *chain, const struct stretch *cells,
                                  size_t words)
{
    const size_t stack_room =
        (size_t)(chain->tracer->stack + TRACER_STACK_SLOTS - chain->top) * WORD_BYTES;
    const size_t most =
        chain->mode == TRACE_OLD ? smaller(stack_room, MOST_CYCLE_BYTES) : stack_room;
    return smaller(cells->limit, cells->next + most) - words * WORD_BYTES;
}

ALWAYS_INLINE void promote(struct chain *chain, struct batch *batch, uintptr_t last)
{
    /* This changes no bit. It tells the compiler that the object has not been claimed. */
    const struct header header = {(chain->header.bits | HEADER_NOT_FORWARDED) & ~HEADER_MARKED};
    do {
        const struct target target = target_young(object_at(chain->word & ADDRESS_MASK), header);
        trace_one(chain, batch, &target);
    } while (batch->next <= last && is_young_and_movable(chain->word) &&
             own_header(object_at(chain->word & ADDRESS_MASK))->bits == chain->header.bits);
}

/* A block that is being evacuated has no marks, or same_type_try would not have come here. */
ALWAYS_INLINE void follow_in_block(struct chain *chain, struct batch *batch, uintptr_t last)
{
    const bool marks = chain->kind == CHAIN_MARK;
    const uintptr_t start = block_start(chain->block);
    uint64_t *const bits = block_bits(arena.starts, chain->block);
    for (size_t offset; (marks ? tracer_has_room(chain->tracer, chain->top, HEADER_MAP_WORDS)
                               : batch->next <= last) &&
                        (offset = (chain->word & ADDRESS_MASK) - start) < BLOCK_BYTES;) {
        const struct target target = {.object = object_at(start + offset),
                                      .space = SPACE_CELLS,
                                      .may_move = !marks,
                                      .header = {chain->header.bits | HEADER_NOT_FORWARDED},
                                      .has_marks = marks,
                                      .bits = bits,
                                      .bit = offset / WORD_BYTES};
        trace_one(chain, batch, &target);
    }
}

ALWAYS_INLINE void chain_sized(struct chain *chain, size_t words)
{
    struct batch batch = {.words = words};
    if (chain->kind == CHAIN_MARK) {
        block_expect_marks(chain->block);
        follow_in_block(chain, &batch, 0);
        chain->claimed_bytes = batch.marked * words * WORD_BYTES;
        chain->block->live += (uint32_t)chain->claimed_bytes;
        chain->tracer->marked_bytes += chain->claimed_bytes;
        return;
    }
    struct stretch *cells = destinations_for_cells(&chain->tracer->destinations, chain->header);
    batch.next = cells->next;
    if (chain->kind == CHAIN_PROMOTE)
        promote(chain, &batch, last_copy(chain, cells, words));
    else
        follow_in_block(chain, &batch, last_copy(chain, cells, words));
    chain->claimed_bytes = batch.next - cells->next;
    cells->next = batch.next;
}

ALWAYS_INLINE void chain_any_size(struct chain *chain)
{
    const size_t words = header_cell_bytes(chain->header) / WORD_BYTES - 1;
    if (words == 2)
        chain_sized(chain, 2);
    else if (words == 3)
        chain_sized(chain, 3);
    else if (words == BATCH_SHORT_WORDS)
        chain_sized(chain, BATCH_SHORT_WORDS);
    else
        chain_sized(chain, words);
}

ALWAYS_INLINE struct slot **follow_chain(struct tracer *tracer, struct slot **top,
                                         struct block *block, struct header header,
                                         enum chain_kind kind, enum trace_mode mode)
{
    struct chain chain = {.tracer = tracer,
                          .kind = kind,
                          .mode = mode,
                          .block = block,
                          .header = header,
                          .top = top - 1,
                          .slot = top[-1],
                          .word = top[-1]->word,
                          .young_mask = nursery.mask,
                          .young_base = nursery.base,
                          .arena_base = arena.base,
                          .arena_bytes = arena.bytes};
    /* In the second copy the tagging is a constant that lets every word pass. */
    if (UNLIKELY(header_has(header, HEADER_TAGGED))) {
        chain.tagging = header_type(header)->tagging;
        chain_any_size(&chain);
    } else {
        chain_any_size(&chain);
    }
    if (chain.slot != NULL)
        *chain.top++ = chain.slot;
    if (UNLIKELY(tracer->hooks.count != NULL)) {
        const size_t bytes = header_cell_bytes(header) - HEADER_BYTES;
        tracer->hooks.count(header, bytes, (uint32_t)chain.claimed_bytes / (uint32_t)bytes,
                            kind == CHAIN_PROMOTE, kind != CHAIN_MARK);
    }
    return chain.top;
}

#define DEFINE_LOOP(name, kind, mode)                                                 \
    struct slot **name(struct tracer *tracer, struct slot **top, struct block *block, \
                       struct header header)                                          \
    {                                                                                 \
        return follow_chain(tracer, top, block, header, kind, mode);                  \
    }

DEFINE_LOOP(promote_chain_in_minor, CHAIN_PROMOTE, TRACE_YOUNG)
DEFINE_LOOP(promote_chain_in_major, CHAIN_PROMOTE, TRACE_ALL)
DEFINE_LOOP(evacuate_chain_in_major, CHAIN_EVACUATE, TRACE_ALL)
DEFINE_LOOP(evacuate_chain_in_cycle, CHAIN_EVACUATE, TRACE_OLD)
DEFINE_LOOP(mark_chain, CHAIN_MARK, TRACE_ALL)
