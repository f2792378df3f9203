/* An object's first child is followed without going through the stack, and from the values that
 * were read to copy it. So only one load lies between a node of a list and the next. */
#include "trace/same_type.h"

#include "trace/claim.h"

/* The most that an incremental cycle copies between two looks at its budget. */
#define MOST_CYCLE_BYTES (4 * KIB)

enum run_kind { RUN_PROMOTE, RUN_EVACUATE, RUN_MARK };

/* All of this lives in registers. The globals are copied here because any store might change them,
 * for all that the compiler knows. */
struct run {
    struct tracer *tracer;
    enum run_kind kind;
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

ALWAYS_INLINE bool is_wanted(const struct run *run, uintptr_t word)
{
    return ((run->mode != TRACE_YOUNG &&
             (word & ADDRESS_MASK) - run->arena_base < run->arena_bytes) ||
            (word & run->young_mask) == run->young_base) &&
           tagging_is_pointer(&run->tagging, word);
}

ALWAYS_INLINE void pop(struct run *run)
{
    run->slot = run->top != run->tracer->stack ? *--run->top : NULL;
    run->word = run->slot != NULL ? run->slot->word : 0;
}

/* Makes this the next slot to trace, if it is wanted, and pushes the one that was. */
ALWAYS_INLINE void consider(struct run *run, struct slot *slot, uintptr_t word)
{
    if (!is_wanted(run, word))
        return;
    if (run->slot != NULL) {
        __builtin_prefetch((const void *)(run->word & ADDRESS_MASK), 1);
        *run->top++ = run->slot;
    }
    run->slot = slot;
    run->word = word;
}

/* Goes from the last field to the first, so that the first is traced next. */
ALWAYS_INLINE void scan(struct run *run, const struct batch *batch, struct slot *slots)
{
    uint32_t map = header_map(run->header);
    run->slot = NULL;
    if (batch_is_short(batch)) {
#pragma GCC unroll 4
        for (size_t i = batch->words; i-- > 0;)
            if (map >> i & 1)
                consider(run, slots + i, run->kind == RUN_MARK ? slots[i].word : batch->fields[i]);
    } else {
        while (map != 0) {
            const size_t i = bit_pop_highest(&map);
            consider(run, slots + i, slots[i].word);
        }
    }
}

ALWAYS_INLINE void trace_one(struct run *run, struct batch *batch, const struct target *target)
{
    const struct claim claimed =
        claim_target(run->tracer, run->slot, run->word, target, KEEP_INDIRECTIONS, batch);
    if (claimed.header.bits == 0) {
        pop(run);
        return;
    }
    /* Objects mostly lie in the order in which they are reached, as an earlier trace put them. */
    if (run->kind == RUN_MARK && header_map(run->header) != 0)
        __builtin_prefetch((const char *)claimed.object + KIB);
    scan(run, batch, (struct slot *)claimed.object);
    if (run->slot == NULL)
        pop(run);
}

/* The last address at which a copy may start. Each step pushes fewer slots than it copies words, so
 * this keeps the stack from overflowing too. */
ALWAYS_INLINE uintptr_t last_copy(const struct run *run, const struct destination *cells,
                                  size_t words)
{
    const size_t stack_room =
        (size_t)(run->tracer->stack + TRACER_STACK_SLOTS - run->top) * WORD_BYTES;
    const size_t most = run->mode == TRACE_OLD ? smaller(stack_room, MOST_CYCLE_BYTES) : stack_room;
    return smaller(cells->limit, cells->next + most) - words * WORD_BYTES;
}

ALWAYS_INLINE void promote(struct run *run, struct batch *batch, uintptr_t last)
{
    /* This changes no bit. It tells the compiler that the object has not been claimed. */
    const struct header header = {(run->header.bits | 1) & ~HEADER_MARKED};
    do {
        const struct target target = target_young(object_at(run->word & ADDRESS_MASK), header);
        trace_one(run, batch, &target);
    } while (batch->next <= last && (run->word & run->young_mask) == run->young_base &&
             own_header(object_at(run->word & ADDRESS_MASK))->bits == run->header.bits);
}

/* A block that is being evacuated has no marks, or same_type_try would not have come here. */
ALWAYS_INLINE void follow_in_block(struct run *run, struct batch *batch, uintptr_t last)
{
    const bool marks = run->kind == RUN_MARK;
    const uintptr_t start = block_start(run->block);
    uint64_t *const bits = block_bits(arena.starts, run->block);
    for (size_t offset;
         (marks ? tracer_has_room(run->tracer, run->top, HEADER_MAP_WORDS) : batch->next <= last) &&
         (offset = (run->word & ADDRESS_MASK) - start) < BLOCK_BYTES;) {
        const struct target target = {.object = object_at(start + offset),
                                      .space = SPACE_CELLS,
                                      .may_move = !marks,
                                      .header = {run->header.bits | 1},
                                      .has_marks = marks,
                                      .bits = bits,
                                      .bit = offset / WORD_BYTES};
        trace_one(run, batch, &target);
    }
}

ALWAYS_INLINE void run_sized(struct run *run, size_t words)
{
    struct batch batch = {.words = words};
    if (run->kind == RUN_MARK) {
        block_expect_marks(run->block);
        follow_in_block(run, &batch, 0);
        run->claimed_bytes = batch.marked * words * WORD_BYTES;
        run->block->live += (uint32_t)run->claimed_bytes;
        run->tracer->marked_bytes += run->claimed_bytes;
        return;
    }
    struct destination *cells = destinations_for_cells(&run->tracer->destinations, run->header);
    batch.next = cells->next;
    if (run->kind == RUN_PROMOTE)
        promote(run, &batch, last_copy(run, cells, words));
    else
        follow_in_block(run, &batch, last_copy(run, cells, words));
    run->claimed_bytes = batch.next - cells->next;
    cells->next = batch.next;
}

ALWAYS_INLINE void run_any_size(struct run *run)
{
    const size_t words = header_cell_bytes(run->header) / WORD_BYTES - 1;
    if (words == 2)
        run_sized(run, 2);
    else if (words == 3)
        run_sized(run, 3);
    else if (words == BATCH_SHORT_WORDS)
        run_sized(run, BATCH_SHORT_WORDS);
    else
        run_sized(run, words);
}

ALWAYS_INLINE struct slot **follow_run(struct tracer *tracer, struct slot **top,
                                       struct block *block, struct header header,
                                       enum run_kind kind, enum trace_mode mode)
{
    struct run run = {.tracer = tracer,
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
        run.tagging = header_type(header)->tagging;
        run_any_size(&run);
    } else {
        run_any_size(&run);
    }
    if (run.slot != NULL)
        *run.top++ = run.slot;
    if (UNLIKELY(tracer->hooks.count != NULL)) {
        const size_t bytes = header_cell_bytes(header) - HEADER_BYTES;
        tracer->hooks.count(header, bytes, (uint32_t)run.claimed_bytes / (uint32_t)bytes,
                            kind == RUN_PROMOTE, kind != RUN_MARK);
    }
    return run.top;
}

#define DEFINE_LOOP(name, kind, mode)                                                 \
    struct slot **name(struct tracer *tracer, struct slot **top, struct block *block, \
                       struct header header)                                          \
    {                                                                                 \
        return follow_run(tracer, top, block, header, kind, mode);                    \
    }

DEFINE_LOOP(promote_run_in_minor, RUN_PROMOTE, TRACE_YOUNG)
DEFINE_LOOP(promote_run_in_major, RUN_PROMOTE, TRACE_ALL)
DEFINE_LOOP(evacuate_run_in_major, RUN_EVACUATE, TRACE_ALL)
DEFINE_LOOP(evacuate_run_in_cycle, RUN_EVACUATE, TRACE_OLD)
DEFINE_LOOP(mark_run, RUN_MARK, TRACE_ALL)
