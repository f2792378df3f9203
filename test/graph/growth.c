/* Resizing in the ways that give the old object up: BRINK_RESIZE and brink_realloc. Nothing else
 * may point at such an object, so it joins the graph only after its last change of size. */
#include "access.h"
#include "attempt.h"
#include "choice.h"
#include "operations.h"
#include "roots.h"
#include "tally.h"

#include <string.h>

struct growth {
    struct ref old;
    size_t elements;
    word *result;
};

static void call_resize(void *data)
{
    struct growth *growth = data;
    const struct shadow *shadow = growth->old.shadow;
    void *old = growth->old.object;
    const size_t bytes = (shadow->head_words + growth->elements) * sizeof(word);
    if (kind_is_untyped(shadow->kind))
        growth->result = one_in(2) ? brink_realloc(old, bytes) : brink_try_realloc(old, bytes);
    else if (shadow_is(shadow, KIND_POINTERS))
        growth->result = brink_resize_pointers(old, growth->elements);
    else if (shadow_is(shadow, KIND_ENTRIES))
        growth->result = (word *)BRINK_TRY_RESIZE(entry, old, growth->elements);
    else
        growth->result = (word *)BRINK_RESIZE(char, old, bytes);
    if (growth->result == NULL)
        attempt_was_refused();
}

/* The old object if memory is refused. */
static struct ref resize(struct ref old, size_t elements)
{
    struct growth growth = {old, elements, NULL};
    if (!attempt(call_resize, &growth) || growth.result == NULL)
        return old;
    const struct ref ref = adopt(growth.result, old.shadow->kind, elements, old.shadow->is_fixed);
    const size_t words = ref.shadow->words;
    const size_t kept = words < old.shadow->words ? words : old.shadow->words;
    memcpy(ref.shadow->values, old.shadow->values, kept * sizeof(struct value));
    if (shadow_is(ref.shadow, KIND_UNTYPED_BYTES))
        memset(ref.object + kept, 0, (words - kept) * sizeof(word));
    if (ref.object == old.object && words > kept && kept * sizeof(word) > BRINK_IMPL_MAX_CELL)
        tally(TALLY_EXTENSIONS);
    inspect(ref);
    for (size_t i = kept; i < words; i++)
        load(ref, i);
    return ref;
}

void grow_array(void)
{
    static const enum kind_index growing[] = {KIND_POINTERS, KIND_ENTRIES, KIND_BYTES,
                                              KIND_UNTYPED_BYTES};
    const enum kind_index kind =
        untyped_are_allowed() && one_in(2) ? KIND_UNTYPED : CHOOSE_FROM(growing);
    const size_t step = one_in(3) ? 8 : one_in(16) ? 3000 : 250;
    struct ref ref = create(kind, FORM_PLAIN, 1 + choose_below(2 * step));
    if (ref.shadow == NULL)
        return;
    for (size_t changes = 1 + choose_below(6); changes > 0; changes--) {
        const size_t elements = shadow_elements(ref.shadow);
        ref = resize(ref, 1 + (one_in(5) ? choose_below(elements) : elements + choose_below(step)));
        store(ref, ref.shadow->words - 1, create_small());
        store(ref, pick_word(ref.shadow), pick());
        if (one_in(2))
            operate();
    }
    place(ref);
}
