/* Operations on weak references, ephemerons, hashes and finalizers. */
#include "access.h"
#include "attempt.h"
#include "choice.h"
#include "operations.h"
#include "roots.h"
#include "tally.h"

#include <inttypes.h>

/* An indirection can die while the model still reaches it, so none is watched. */
static bool can_be_watched(struct ref ref)
{
    return ref.shadow != NULL && !shadow_is(ref.shadow, KIND_THUNK);
}

static struct ref pick_or_create(void)
{
    return one_in(2) ? pick() : create_small();
}

struct weak_order {
    enum kind_index kind;
    void *key, *value, *result;
};

static void make_weak(void *data)
{
    struct weak_order *order = data;
    order->result = order->kind == KIND_WEAK
                        ? (void *)brink_weak_new(order->key)
                        : (void *)brink_ephemeron_new(order->key, order->value);
}

static struct ref create_weak(struct ref key, struct ref value)
{
    const bool has_value = value.shadow != NULL || one_in(4);
    struct weak_order order = {has_value ? KIND_EPHEMERON : KIND_WEAK, key.object, value.object,
                               NULL};
    if (!can_be_watched(key) || !attempt(make_weak, &order))
        return NO_REF;
    const struct ref weak = adopt(order.result, &kinds[order.kind], 0, false);
    weak.shadow->values[WEAK_KEY].target = key.shadow;
    if (has_value)
        weak.shadow->values[WEAK_VALUE].target = value.shadow;
    return weak;
}

void add_weak(void)
{
    const struct ref key = pick_or_create();
    place(create_weak(key, one_in(2) ? NO_REF : pick_or_create()));
}

/* Each value is the next key, and the ephemerons lie in an array in any order. */
void add_ephemeron_chain(void)
{
    const struct ref array = create(KIND_POINTERS, FORM_PLAIN, 1 + choose_below(200));
    if (array.shadow == NULL)
        return;
    const size_t stride = one_in(2) ? 1 : 211;
    struct ref value = pick();
    for (size_t i = 0; i < array.shadow->words; i++) {
        const struct ref key = create(one_in(2) ? KIND_PAIR : KIND_LEAF, FORM_PLAIN, 0);
        store(array, i * stride % array.shadow->words, create_weak(key, value));
        value = key;
    }
    place(array);
    place(value);
}

static void take_hash(void *data)
{
    const struct ref *ref = data;
    const uint64_t hash = brink_hash(ref->object);
    REQUIRE(!ref->shadow->is_hashed || hash == ref->shadow->hash, "%s %" PRIu64 " has a new hash",
            ref->shadow->kind->name, ref->shadow->id);
    ref->shadow->hash = hash;
    ref->shadow->is_hashed = true;
}

void hash_object(void)
{
    struct ref ref = pick_or_create();
    if (ref.shadow == NULL)
        return;
    shadow_lock(ref.shadow);
    attempt(take_hash, &ref);
    shadow_unlock(ref.shadow);
    place(ref);
}

/* A finalizer's data that is itself in the heap, and that nothing else holds. */
typedef struct ticket {
    struct ticket *self;
    struct shadow *shadow;
} ticket;
BRINK_TYPE(ticket, self);

static bool finalizers_revive;

static void finalize(void *object, void *data)
{
    const struct ref ref = {object, data};
    shadow_lock(ref.shadow);
    REQUIRE(ref.shadow->finalizer_set != 0, "a finalizer has run twice, or after its removal");
    shadow_take_for_dead(ref.shadow, ref.shadow->finalizer_set);
    ref.shadow->finalizer_set = 0;
    shadow_unlock(ref.shadow);
    tally(TALLY_FINALIZERS);
    inspect(ref);
    for (size_t i = 0; i < ref.shadow->words; i++)
        load_from_dead(ref, i);
    const struct ref revived = roots_for_revived();
    const size_t index = random_bits() % revived.shadow->words;
    if (finalizers_revive && revived.shadow->values[index].target == NULL)
        store(revived, index, ref);
}

static void finalize_by_ticket(void *object, void *data)
{
    const ticket *found = data;
    REQUIRE(found->self == found, "a finalizer's data was not kept");
    finalize(object, found->shadow);
}

static void change_finalizer(void *data)
{
    const struct ref *ref = data;
    const bool removes = ref->shadow->finalizer_set != 0 && one_in(2);
    if (removes) {
        brink_finalize(ref->object, NULL, NULL);
    } else if (one_in(2)) {
        brink_finalize(ref->object, finalize, ref->shadow);
    } else {
        ticket *made = BRINK_NEW(ticket);
        *made = (ticket){made, ref->shadow};
        brink_finalize(ref->object, finalize_by_ticket, made);
    }
    ref->shadow->finalizer_set = removes ? 0 : model_round;
}

/* The finalizer of an object that has been dead may be on its way, and past changing. */
void set_finalizer(void)
{
    struct ref ref = pick_or_create();
    if (!can_be_watched(ref))
        return;
    shadow_lock(ref.shadow);
    if (ref.shadow->finalizer_set == 0 || ref.shadow->unreachable == 0)
        attempt(change_finalizer, &ref);
    shadow_unlock(ref.shadow);
    if (one_in(2))
        place(ref);
}

void run_finalizers(void)
{
    brink_run_finalizers();
}

void run_reviving_finalizers(void)
{
    finalizers_revive = true;
    brink_run_finalizers();
    finalizers_revive = false;
}
