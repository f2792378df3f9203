/* Operations on untyped objects. growth.c reallocates them. */
#include "access.h"
#include "attempt.h"
#include "choice.h"
#include "operations.h"
#include "roots.h"
#include "tally.h"

#include <inttypes.h>

static uint64_t allowed_after = UINT64_MAX;

void untyped_allow_after(uint64_t operations)
{
    allowed_after = operations;
}

bool untyped_are_allowed(void)
{
    return __atomic_load_n(&tallies.of[TALLY_OPERATIONS], __ATOMIC_RELAXED) >= allowed_after;
}

/* Each link is held only by the one before it, so the tracer has to cross between typed and untyped
 * objects again and again. */
void add_mixed_chain(void)
{
    if (!untyped_are_allowed())
        return;
    const size_t odds_of_typed = 1 + choose_below(8);
    struct ref chain = pick();
    for (size_t length = choose_below(300); length > 0; length--) {
        const struct ref head = one_in(odds_of_typed + 1) ? create(KIND_PAIR, FORM_PLAIN, 0)
                                                          : create(KIND_UNTYPED, FORM_PLAIN, 2);
        if (head.shadow == NULL)
            break;
        store_with(BARRIER_NONE, head, 1, chain);
        chain = head;
    }
    place(chain);
}

/* Spare objects are in no graph, so whichever thread takes one from here may free it. The first
 * word of one is its length, and the others are the complement of its address. */
static word *spares[32];

static word *new_spare(void)
{
    const enum kind_index kind =
        untyped_are_allowed() && one_in(2) ? KIND_UNTYPED : KIND_UNTYPED_BYTES;
    const struct ref ref = create(kind, FORM_TRY, choose_element_count(&kinds[kind]));
    if (ref.shadow == NULL)
        return NULL;
    ref.object[0] = ref.shadow->words;
    for (size_t i = 1; i < ref.shadow->words; i++)
        ref.object[i] = ~(uintptr_t)ref.object;
    return ref.object;
}

static void finalize_freed(void *object, void *data)
{
    (void)data;
    REQUIRE(false, "the finalizer of the freed object at %p has run", object);
}

static void give_finalizer(void *spare)
{
    brink_finalize(spare, finalize_freed, NULL);
}

void swap_and_free(void)
{
    word *spare = new_spare();
    if (!one_in(4))
        spare = __atomic_exchange_n(&CHOOSE_FROM(spares), spare, __ATOMIC_ACQ_REL);
    if (spare == NULL)
        return;
    REQUIRE(spare[0] * sizeof(word) <= brink_size(spare), "the spare at %p has lost its length",
            (void *)spare);
    for (size_t i = 1; i < spare[0]; i++)
        REQUIRE(spare[i] == ~(uintptr_t)spare, "word %zu of the spare at %p is overwritten", i,
                (void *)spare);
    if (one_in(20))
        attempt(give_finalizer, spare);
    brink_free(spare);
    tally(TALLY_FREES);
}

void find_base(void)
{
    const struct ref ref = one_in(2) ? pick() : create_small();
    if (ref.shadow == NULL || ref.shadow->words == 0)
        return;
    const char *inside = (const char *)ref.object + choose_below(ref.shadow->words * sizeof(word));
    REQUIRE(brink_base(inside) == ref.object, "%s %" PRIu64 " at %p is not the base of %p",
            ref.shadow->kind->name, ref.shadow->id, (void *)ref.object, (const void *)inside);
}
