/* Pushing the slots of the commonest shapes of object, inline. The caller has made sure of room on
 * the stack. Each pushes the last field first, so that the first is traced first. */
#ifndef TRACE_PUSH_H
#define TRACE_PUSH_H

#include "trace/claim.h"
#include "trace/scan.h"

/* The most that one of these pushes. */
enum { MAX_PUSHED_SLOTS = MAX_CELL_BYTES / WORD_BYTES };

/* Which words are NULL is hard to predict, so each slot is written to the stack, and kept only if
 * it is wanted. The tracer ignores a pointer out of the heap, and those are too rare to test for.
 */
ALWAYS_INLINE struct slot **push_if_wanted(struct slot **top, struct claim claimed, size_t index,
                                           enum trace_mode mode,
                                           const struct brink_impl_tagging *tagging)
{
    const uintptr_t word = claimed.fields[index];
    const size_t is_wanted = mode == TRACE_YOUNG ? is_young(word) : word != 0;
    *top = (struct slot *)claimed.object + index;
    return top + (is_wanted & (size_t)(tagging == NULL || tagging_is_pointer(tagging, word)));
}

ALWAYS_INLINE struct slot **push_map(struct slot **top, struct claim claimed, enum trace_mode mode,
                                     const struct brink_impl_tagging *tagging)
{
    for (uint32_t map = header_map(claimed.header); map != 0;)
        top = push_if_wanted(top, claimed, bit_pop_highest(&map), mode, tagging);
    return top;
}

/* For an object that is not complex. */
ALWAYS_INLINE struct slot **push_simple(struct slot **top, struct claim claimed,
                                        enum trace_mode mode)
{
    if (!header_has(claimed.header, HEADER_TAGGED))
        return push_map(top, claimed, mode, NULL);
    const struct brink_impl_tagging tagging = header_type(claimed.header)->tagging;
    return push_map(top, claimed, mode, &tagging);
}

/* A row is a small array of pointers or tagged values that is too long for a map. */
ALWAYS_INLINE bool header_is_row(struct header header)
{
    return header_has(header, HEADER_ARRAY) && header_cell_bytes(header) != 0 &&
           type_is_one_word(header_type(header));
}

ALWAYS_INLINE struct slot **push_row(struct slot **top, struct claim claimed, enum trace_mode mode)
{
    const struct type *type = header_type(claimed.header);
    const struct brink_impl_tagging tagging =
        type->fields[0].tagged ? type->tagging : (struct brink_impl_tagging){0};
    for (size_t index = header_cell_bytes(claimed.header) / WORD_BYTES - 1; index-- != 0;)
        top = push_if_wanted(top, claimed, index, mode, &tagging);
    return top;
}

/* brink_visit pushes for itself, with no further call. It pushes the first field first. */
ALWAYS_INLINE struct slot **push_traced(struct slot **top, struct claim claimed)
{
    struct brink_visitor visitor = {.bounds = object_range(claimed.object, claimed.header),
                                    .top = top,
                                    .stack_end = top + MAX_PUSHED_SLOTS};
    header_type(claimed.header)->trace(claimed.object, &visitor);
    tracer_turn_round(top, visitor.top);
    return visitor.top;
}

/* For any object, with or without room. */
ALWAYS_INLINE struct slot **push_any(struct tracer *tracer, struct slot **top, struct claim claimed,
                                     enum trace_mode mode)
{
    if (LIKELY(tracer_has_room(tracer, top, MAX_PUSHED_SLOTS))) {
        if (!header_has(claimed.header, HEADER_COMPLEX))
            return push_simple(top, claimed, mode);
        if (header_is_row(claimed.header))
            return push_row(top, claimed, mode);
        if (header_has_trace_function(claimed.header) && header_cell_bytes(claimed.header) != 0)
            return push_traced(top, claimed);
    }
    tracer->top = top;
    tracer_scan(tracer, claimed.object, claimed.header);
    return tracer->top;
}

#endif
