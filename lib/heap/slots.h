/*
 * The one way to visit an object's slots. Tracing, compacting and verifying all inline it with a
 * function of their own, so they cannot disagree about where the pointers are. A tagged word is
 * visited only if it holds a pointer. A weak object's key and value are left out unless they are
 * asked for.
 */
#ifndef HEAP_SLOTS_H
#define HEAP_SLOTS_H

#include "heap/bits.h"
#include "heap/types.h"

/* False ends the visit, except inside a trace function. */
typedef bool (*slot_fn)(struct slot *slot, void *data);

#define EVERYWHERE ((struct range){0, UINTPTR_MAX})

struct brink_visitor {
    slot_fn visit;
    void *data;
    struct range window;
    struct range bounds; /* a slot outside these is the program's mistake */
    /* With no `visit`, the slots that are not NULL are put on this stack instead. */
    struct slot **top;
    struct slot **stack_end;
};

ALWAYS_INLINE bool slots_in_row(uintptr_t start, uintptr_t end,
                                const struct brink_impl_tagging *tagging, slot_fn visit, void *data)
{
    for (struct slot *slot = (struct slot *)start; (uintptr_t)slot < end; slot++) {
        /* Tables are often mostly empty. */
        while ((uintptr_t)(slot + 4) < end &&
               /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): no object is at 0 */
               (slot[0].word | slot[1].word | slot[2].word | slot[3].word) == 0)
            slot += 4;
        if ((tagging == NULL || tagging_is_pointer(tagging, slot->word)) && !visit(slot, data))
            return false;
    }
    return true;
}

/* No earlier field reaches `offset`. An array of embedded structs can make the list long. */
static inline size_t first_field_from(const struct type *type, size_t offset)
{
    size_t low = 0;
    for (size_t high = offset == 0 ? 0 : type->field_count; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        if (type->fields[middle].offset <= offset)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* One `type` at the start of `element`. A flexible array runs to its end. */
ALWAYS_INLINE bool slots_in_element(const struct type *type, struct range element,
                                    struct range window, slot_fn visit, void *data)
{
    if (type->trace != NULL) {
        type->trace((void *)element.start,
                    &(struct brink_visitor){
                        .visit = visit, .data = data, .window = window, .bounds = element});
        return true;
    }
    for (size_t i = first_field_from(type, excess(window.start, element.start));
         i < type->field_count; i++) {
        const struct field *field = &type->fields[i];
        const uintptr_t first = element.start + field->offset;
        if (first >= window.end)
            break;
        const uintptr_t end = field->count == 0 ? element.end : first + field->count * WORD_BYTES;
        if (!slots_in_row(larger(first, window.start), smaller(end, window.end),
                          field->tagged ? &type->tagging : NULL, visit, data))
            return false;
    }
    return true;
}

ALWAYS_INLINE void slots_in_elements(const struct type *type, struct range elements,
                                     struct range window, slot_fn visit, void *data)
{
    if (type->size == 0 || elements.start >= window.end)
        return;
    if (type_is_one_word(type)) {
        slots_in_row(larger(elements.start, window.start), window.end,
                     type->fields[0].tagged ? &type->tagging : NULL, visit, data);
        return;
    }
    uintptr_t at = elements.start + excess(window.start, elements.start) / type->size * type->size;
    for (; at < window.end && at + type->size <= elements.end; at += type->size)
        if (!slots_in_element(type, (struct range){at, at + type->size}, window, visit, data))
            return;
}

/* Visits the object's slots that lie in `window`, in address order unless the type is traced. The
 * window's ends are multiples of a word. */
ALWAYS_INLINE void object_each_slot(const struct object *object, struct header header,
                                    struct range window, slot_fn visit, void *data)
{
    if (LIKELY(!header_has(header, HEADER_COMPLEX))) {
        const struct brink_impl_tagging *tagging =
            header_has(header, HEADER_TAGGED) ? &header_type(header)->tagging : NULL;
        for (uint64_t map = header_map(header); map != 0;) {
            struct slot *slot = (struct slot *)object + bit_pop(&map);
            if (range_holds(window, (uintptr_t)slot) &&
                (tagging == NULL || tagging_is_pointer(tagging, slot->word)) && !visit(slot, data))
                return;
        }
        return;
    }
    const struct type *type = header_type(header);
    struct range elements = object_range(object, header);
    window.end = smaller(window.end, elements.end);
    window.start = smaller(window.start, window.end);
    if (!header_has(header, HEADER_ARRAY)) {
        if (!slots_in_element(type, elements, window, visit, data) || type->tail == NULL)
            return;
        elements.start += type->tail_offset;
        type = type->tail;
    }
    slots_in_elements(type, elements, window, visit, data);
}

static inline bool header_is_weak(struct header header)
{
    return header_has(header, HEADER_COMPLEX) && header_type(header)->is_weak;
}

/* One call of a trace function covers the whole object, whatever the window. */
static inline bool header_has_trace_function(struct header header)
{
    return header_has(header, HEADER_COMPLEX) && !header_has(header, HEADER_ARRAY) &&
           header_type(header)->trace != NULL;
}

/* The same visit, with a weak object's key and value as slots like any other. */
ALWAYS_INLINE void object_each_slot_weak_too(const struct object *object, struct header header,
                                             slot_fn visit, void *data)
{
    if (UNLIKELY(header_is_weak(header))) {
        struct weak *weak = (struct weak *)object;
        visit(&weak->key, data);
        visit(&weak->value, data);
    } else {
        object_each_slot(object, header, EVERYWHERE, visit, data);
    }
}

#endif
