/* Fields are read from the original and the first is followed without the stack, so that nothing
 * but one load lies between a node and the next. */
#include "collect/alike.h"

#include "observe/profile.h"

/* The most that a cycle copies between two looks at its budget. */
#define ALIKE_CYCLE_BYTES (4 * KIB)

enum { SHORT_WORDS = 4 };

enum alike_kind { ALIKE_PROMOTE, ALIKE_COPY, ALIKE_MARK };

struct alike {
    struct slot **top;
    struct slot *slot; /* the next to trace, or NULL when the stack is empty */
    uintptr_t word;    /* what it holds */
    struct header header;
    size_t bytes; /* reached for the first time */
    struct brink_impl_tagging tagging;
    uintptr_t young_mask;
    uintptr_t young_base;
    uintptr_t arena_base;
    size_t arena_bytes;
};

ALWAYS_INLINE bool alike_wants(const struct alike *run, uintptr_t word, enum trace_mode mode)
{
    return ((mode != TRACE_MINOR && (word & ADDRESS_MASK) - run->arena_base < run->arena_bytes) ||
            (word & run->young_mask) == run->young_base) &&
           tagging_is_pointer(&run->tagging, word);
}

/* The analyser cannot see that a loop ends on a word of 0, and so never uses a NULL slot. */
ALWAYS_INLINE void alike_update(const struct alike *run, uintptr_t address)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference) */
    run->slot->word = (run->word & ~ADDRESS_MASK) | address;
}

ALWAYS_INLINE void alike_pop(struct alike *run)
{
    run->slot = run->top != tracer.stack ? *--run->top : NULL;
    run->word = run->slot != NULL ? run->slot->word : 0;
}

/* Short cells get loops of their own, in which `words` is a constant. */
#define IS_SHORT(words) __builtin_constant_p(words)

ALWAYS_INLINE void alike_consider(struct alike *run, struct slot *slot, uintptr_t word,
                                  enum trace_mode mode)
{
    if (!alike_wants(run, word, mode))
        return;
    if (run->slot != NULL) {
        __builtin_prefetch((const void *)(run->word & ADDRESS_MASK), 1);
        *run->top++ = run->slot;
    }
    run->slot = slot;
    run->word = word;
}

/* `fields` are the words of the object whose home is now `home`. */
ALWAYS_INLINE void alike_advance(struct alike *run, const uintptr_t *fields, uintptr_t home,
                                 size_t words, enum trace_mode mode)
{
    uint32_t map = header_map(run->header);
    run->slot = NULL;
    if (IS_SHORT(words)) {
#pragma GCC unroll 4
        for (size_t i = words; i-- > 0;)
            if (map >> i & 1)
                alike_consider(run, (struct slot *)home + i, fields[i], mode);
    } else {
        while (map != 0) {
            const size_t i = bit_pop_highest(&map);
            alike_consider(run, (struct slot *)home + i, fields[i], mode);
        }
    }
    if (run->slot == NULL)
        alike_pop(run);
}

ALWAYS_INLINE void alike_move(struct alike *run, uintptr_t copy, uintptr_t *forwarding,
                              size_t words, enum trace_mode mode)
{
    const uintptr_t object = run->word & ADDRESS_MASK;
    uintptr_t fields[SHORT_WORDS];
    __builtin_prefetch((const void *)(copy + BRINK_IMPL_PREFETCH_DISTANCE), 1);
    if (IS_SHORT(words)) {
#pragma GCC unroll 4
        for (size_t i = 0; i < words; i++) {
            fields[i] = ((const uintptr_t *)object)[i];
            __asm__("" : "+r"(fields[i])); /* or they go through a vector register, slowly */
            ((uintptr_t *)copy)[i] = fields[i];
        }
    } else {
        copy_words(copy, object, words * WORD_BYTES);
    }
    *forwarding = copy;
    alike_update(run, copy);
    alike_advance(run, IS_SHORT(words) ? fields : (const uintptr_t *)copy, copy, words, mode);
}

/* Each step pushes fewer slots than it copies words, so room on the stack is checked once. */
ALWAYS_INLINE uintptr_t alike_limit(const struct alike *run, const struct destination *cells,
                                    size_t words, enum trace_mode mode)
{
    const size_t stack_room = (size_t)(tracer.stack + TRACER_STACK_SLOTS - run->top) * WORD_BYTES;
    const size_t most = mode == TRACE_CYCLE ? smaller(stack_room, ALIKE_CYCLE_BYTES) : stack_room;
    return smaller(cells->limit, cells->next + most) - words * WORD_BYTES;
}

ALWAYS_INLINE void alike_promote(struct alike *run, size_t words, enum trace_mode mode)
{
    struct destination *cells = &header_type(run->header)->population.cells[SET_ORDINARY];
    const uintptr_t last = alike_limit(run, cells, words, mode);
    uintptr_t next = cells->next;
    do {
        alike_move(run, next, (uintptr_t *)(run->word & ADDRESS_MASK) - 1, words, mode);
        next += words * WORD_BYTES;
    } while (next <= last && (run->word & run->young_mask) == run->young_base &&
             own_header(object_at(run->word & ADDRESS_MASK))->bits == run->header.bits);
    run->bytes = next - cells->next;
    cells->next = next;
}

ALWAYS_INLINE void alike_copy(struct alike *run, const struct block *block, size_t words,
                              enum trace_mode mode)
{
    struct destination *cells =
        &header_type(run->header)->population.cells[mode == TRACE_CYCLE ? SET_CYCLE : SET_ORDINARY];
    const uintptr_t last = alike_limit(run, cells, words, mode);
    const uintptr_t start = block_start(block);
    uint64_t *const starts = block_bits(arena.starts, block);
    uintptr_t next = cells->next;
    for (size_t offset;
         next <= last && (offset = (run->word & ADDRESS_MASK) - start) < BLOCK_BYTES;) {
        uintptr_t *forwarding = (uintptr_t *)(start + offset);
        if (bit_test(starts, offset / WORD_BYTES + 1)) {
            alike_update(run, *forwarding);
            alike_pop(run);
            continue;
        }
        bit_set(starts, offset / WORD_BYTES + 1);
        alike_move(run, next, forwarding, words, mode);
        next += words * WORD_BYTES;
    }
    run->bytes = next - cells->next;
    cells->next = next;
}

ALWAYS_INLINE void alike_keep(struct alike *run, struct block *block, size_t words,
                              enum trace_mode mode)
{
    struct slot **const full = tracer.stack + TRACER_STACK_SLOTS - HEADER_MAP_WORDS + 1;
    const uintptr_t start = block_start(block);
    uint64_t *const starts = block_bits(arena.starts, block);
    size_t marked = 0;
    block_expect_marks(block);
    for (size_t offset;
         run->top < full && (offset = (run->word & ADDRESS_MASK) - start) < BLOCK_BYTES;) {
        if (bit_test(starts, offset / WORD_BYTES)) {
            alike_pop(run);
            continue;
        }
        bit_set(starts, offset / WORD_BYTES);
        marked++;
        /* Copies were laid out in the order in which they are now being reached. */
        if (header_map(run->header) != 0)
            __builtin_prefetch((const void *)(start + offset + KIB));
        alike_advance(run, (const uintptr_t *)(start + offset), start + offset, words, mode);
    }
    run->bytes = marked * words * WORD_BYTES;
    block->live += (uint32_t)run->bytes;
    tracer.marked_bytes += run->bytes;
}

ALWAYS_INLINE void alike_run_sized(struct alike *run, enum alike_kind kind, struct block *block,
                                   size_t words, enum trace_mode mode)
{
    if (kind == ALIKE_PROMOTE)
        alike_promote(run, words, mode);
    else if (kind == ALIKE_COPY)
        alike_copy(run, block, words, mode);
    else
        alike_keep(run, block, words, mode);
}

ALWAYS_INLINE void alike_run_tagged(struct alike *run, enum alike_kind kind, struct block *block,
                                    enum trace_mode mode)
{
    const size_t words = header_cell_bytes(run->header) / WORD_BYTES - 1;
    if (words == 2)
        alike_run_sized(run, kind, block, 2, mode);
    else if (words == 3)
        alike_run_sized(run, kind, block, 3, mode);
    else if (words == SHORT_WORDS)
        alike_run_sized(run, kind, block, SHORT_WORDS, mode);
    else
        alike_run_sized(run, kind, block, words, mode);
}

ALWAYS_INLINE struct slot **alike_run(struct slot **top, enum alike_kind kind, struct block *block,
                                      struct header header, enum trace_mode mode)
{
    struct alike run = {.top = top - 1,
                        .slot = top[-1],
                        .word = top[-1]->word,
                        .header = header,
                        .young_mask = nursery.mask,
                        .young_base = nursery.base,
                        .arena_base = arena.base,
                        .arena_bytes = arena.bytes};
    if (UNLIKELY(header_has(header, HEADER_TAGGED))) {
        run.tagging = header_type(header)->tagging;
        alike_run_tagged(&run, kind, block, mode);
    } else {
        alike_run_tagged(&run, kind, block, mode);
    }
    if (run.slot != NULL)
        *run.top++ = run.slot;
    if (UNLIKELY(tracer.is_profiled)) {
        const size_t bytes = header_cell_bytes(header) - HEADER_BYTES;
        profile_note_reached(header, bytes, (uint32_t)run.bytes / (uint32_t)bytes,
                             kind == ALIKE_PROMOTE, kind != ALIKE_MARK);
    }
    return run.top;
}

#define DEFINE_LOOP(name, kind, mode)                                                \
    struct slot **name(struct slot **top, struct block *block, struct header header) \
    {                                                                                \
        return alike_run(top, kind, block, header, mode);                            \
    }

DEFINE_LOOP(alike_promote_in_minor, ALIKE_PROMOTE, TRACE_MINOR)
DEFINE_LOOP(alike_promote_in_major, ALIKE_PROMOTE, TRACE_MAJOR)
DEFINE_LOOP(alike_copy_in_major, ALIKE_COPY, TRACE_MAJOR)
DEFINE_LOOP(alike_copy_in_cycle, ALIKE_COPY, TRACE_CYCLE)
DEFINE_LOOP(alike_mark, ALIKE_MARK, TRACE_MAJOR)
