/* Operations that change objects. */
#include "access.h"
#include "attempt.h"
#include "choice.h"
#include "operations.h"
#include "roots.h"

#include <string.h>

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool has_words(struct ref ref)
{
    return ref.shadow != NULL && ref.shadow->words != 0;
}

void link_objects(void)
{
    place(pick());
}

void unlink_object(void)
{
    const struct ref holder = pick();
    if (has_words(holder))
        store(holder, choose_below(holder.shadow->words), NO_REF);
}

/* Dense stores: decoys all through bytes, and enough pointers to overflow the store buffer. */
void fill_object(void)
{
    const struct ref holder = pick();
    if (!has_words(holder))
        return;
    struct ref target = NO_REF;
    const size_t count = least(holder.shadow->words, one_in(8) ? 6000 : 200);
    const size_t first = choose_below(holder.shadow->words - count + 1);
    for (size_t i = 0; i < count; i++) {
        if (i % 64 == 0 || (i < 64 && one_in(2)))
            target = one_in(4) ? pick() : create_small();
        store(holder, first + i, target);
    }
}

/* A young pin that many old objects point at becomes sticky. */
void point_many_at_one(void)
{
    const struct ref sentinel = create_small();
    const struct ref array = create(KIND_POINTERS, FORM_PLAIN, 600 + choose_below(3000));
    if (sentinel.shadow == NULL || array.shadow == NULL)
        return;
    for (size_t i = 0; i < array.shadow->words; i++)
        store(array, i, sentinel);
    place(array);
    for (size_t rounds = choose_below(4); rounds > 0; rounds--) {
        collect_young();
        store_with(BARRIER_NONE, sentinel, pick_word(sentinel.shadow), create_small());
        store(array, pick_word(array.shadow), create_small());
    }
    BRINK_KEEP_ALIVE(sentinel.object);
}

/* One with elements, laid out as `element` unless that is NULL. */
static struct ref pick_array(const char *element)
{
    for (size_t tries = 0; tries < 6; tries++) {
        const struct ref ref = pick();
        if (ref.shadow != NULL && shadow_elements(ref.shadow) != 0 &&
            (element == NULL || strcmp(ref.shadow->kind->element, element) == 0))
            return ref;
    }
    return NO_REF;
}

static void copy_words(word *to, const word *from, size_t words, const char *element)
{
    const bool is_by_hand = one_in(4);
    const bool is_critical = is_by_hand || strchr(element, ROLE_UNION) != NULL;
    if (is_critical)
        brink_critical_begin();
    if (is_by_hand) {
        memmove(to, from, words * sizeof(word));
        brink_remember(to, words * sizeof(word));
    } else if (words * sizeof(word) == sizeof(entry) && strcmp(element, "pdp") == 0) {
        BRINK_SET(*(entry *)to, *(const entry *)from);
    } else {
        brink_copy(to, from, words * sizeof(word));
    }
    if (is_critical)
        brink_critical_end();
}

static size_t choose_start(const struct shadow *shadow, size_t count)
{
    return shadow->head_words +
           choose_below(shadow_elements(shadow) - count + 1) * shadow->element_words;
}

void copy_elements(void)
{
    const struct ref to = pick_array(NULL);
    if (to.shadow == NULL)
        return;
    struct ref from = one_in(3) ? NO_REF : pick_array(to.shadow->kind->element);
    from = from.shadow != NULL ? from : to;
    const size_t most = least(shadow_elements(to.shadow), shadow_elements(from.shadow));
    const size_t count = one_in(3) ? 1 : choose_below(most + 1);
    const size_t words = count * to.shadow->element_words;
    const size_t to_index = choose_start(to.shadow, count);
    const size_t from_index = choose_start(from.shadow, count);
    struct shadow *first = to.shadow->id < from.shadow->id ? to.shadow : from.shadow;
    struct shadow *second = first == to.shadow ? from.shadow : to.shadow;
    shadow_lock(first);
    if (second != first)
        shadow_lock(second);
    copy_words(to.object + to_index, from.object + from_index, words, to.shadow->kind->element);
    memmove(to.shadow->values + to_index, from.shadow->values + from_index,
            words * sizeof(struct value));
    if (second != first)
        shadow_unlock(second);
    shadow_unlock(first);
}

struct resizing {
    const void *array;
    size_t count;
    void *result;
};

static void call_resize(void *data)
{
    struct resizing *resizing = data;
    resizing->result = one_in(2) ? brink_try_resize(resizing->array, resizing->count)
                                 : brink_resize(resizing->array, resizing->count);
    if (resizing->result == NULL)
        attempt_was_refused();
}

void resize_array(void)
{
    const struct ref array = pick_array(NULL);
    if (array.shadow == NULL || array.shadow->head_words != 0)
        return;
    const struct kind *kind = array.shadow->kind;
    const size_t elements = choose_element_count(kind);
    const bool counts_bytes = strcmp(kind->element, "d") == 0;
    struct resizing resizing = {array.object, elements * (counts_bytes ? sizeof(word) : 1), NULL};
    struct ref resized = NO_REF;
    shadow_lock(array.shadow);
    if (attempt(call_resize, &resizing) && resizing.result != NULL) {
        resized = adopt(resizing.result, kind, elements, array.shadow->is_fixed);
        memcpy(resized.shadow->values, array.shadow->values,
               least(array.shadow->words, resized.shadow->words) * sizeof(struct value));
    }
    shadow_unlock(array.shadow);
    place(resized);
}
