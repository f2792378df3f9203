#include "audit.h"

#include "access.h"
#include "attempt.h"
#include "choice.h"
#include "roots.h"
#include "tally.h"

#include <inttypes.h>
#include <stdlib.h>

struct audit {
    uint32_t number;
    word **objects; /* precise roots */
    struct shadow **pending;
    size_t count;
    size_t pending_count;
    size_t words;
    size_t max_words;
};

static void compare_word(struct audit *audit, struct ref holder, size_t index)
{
    const struct ref ref = settle(load(holder, index));
    struct shadow *shadow = ref.shadow;
    if (shadow == NULL)
        return;
    if (shadow->compared == audit->number) {
        REQUIRE(audit->objects[shadow->compared_index] == ref.object,
                "%s %" PRIu64 " is in two places", shadow->kind->name, shadow->id);
    } else if (audit->words > audit->max_words &&
               shadow_role(holder.shadow, index) != ROLE_WEAK_KEY) {
        store(holder, index, NO_REF);
    } else {
        REQUIRE(!shadow->is_hashed || brink_hash(ref.object) == shadow->hash,
                "%s %" PRIu64 " has a new hash", shadow->kind->name, shadow->id);
        shadow->compared = audit->number;
        shadow->compared_index = audit->count;
        audit->objects[audit->count++] = ref.object;
        audit->pending[audit->pending_count++] = shadow;
        audit->words += shadow->words;
    }
}

static void compare_words(struct audit *audit, struct ref holder)
{
    for (size_t i = 0; i < holder.shadow->words; i++)
        compare_word(audit, holder, i);
}

/* What is cut off depends on the order: mostly depth first keeps long paths. */
static void compare_all(struct audit *audit)
{
    const size_t jump_odds = 1 + choose_below(16);
    for (size_t i = 0; i < roots_count(); i++)
        compare_words(audit, roots_at(i));
    while (audit->pending_count > 0) {
        const size_t last = --audit->pending_count;
        const size_t index = random_bits() % jump_odds == 0 ? random_bits() % (last + 1) : last;
        struct shadow *shadow = audit->pending[index];
        audit->pending[index] = audit->pending[last];
        compare_words(audit, (struct ref){audit->objects[shadow->compared_index], shadow});
    }
}

struct census {
    struct brink_object *objects;
    size_t count;
    size_t capacity;
    const struct audit *audit;
    /* Where the roots pointed during the walk. The event callback runs as the walk returns, and its
     * allocation may move them again. */
    void **addresses;
};

static bool note_object(const struct brink_object *object, void *data)
{
    struct census *census = data;
    for (size_t i = 0; census->count == 0 && i < census->audit->count; i++)
        census->addresses[i] = census->audit->objects[i];
    if (census->count == census->capacity) {
        census->capacity = 2 * census->capacity + 1;
        census->objects = realloc(census->objects, census->capacity * sizeof *object);
        REQUIRE(census->objects != NULL, "malloc has no room for the census");
    }
    census->objects[census->count++] = *object;
    return true;
}

static int by_address(const void *left, const void *right)
{
    const uintptr_t a = (uintptr_t)((const struct brink_object *)left)->address;
    const uintptr_t b = (uintptr_t)((const struct brink_object *)right)->address;
    return (a > b) - (a < b);
}

static void compare_walk(const struct audit *audit)
{
    struct census census = {model_allocate(1, sizeof *census.objects), 0, 1, audit,
                            model_allocate(audit->count + 1, sizeof(void *))};
    brink_walk(note_object, &census);
    qsort(census.objects, census.count, sizeof *census.objects, by_address);
    for (const struct brink_object *at = census.objects; at + 1 < census.objects + census.count;
         at++)
        REQUIRE((uintptr_t)at->address + at->size <= (uintptr_t)at[1].address,
                "the walk finds a %s at %p that overlaps the next object", at->type_name,
                at->address);
    for (size_t i = 0; i < audit->count; i++) {
        const struct brink_object wanted = {.address = census.addresses[i]};
        const struct brink_object *found =
            bsearch(&wanted, census.objects, census.count, sizeof wanted, by_address);
        REQUIRE(found != NULL && found->size == brink_size(audit->objects[i]),
                "the walk misses the live object at %p, or its size", wanted.address);
    }
    free(census.objects);
    free((void *)census.addresses);
}

/* If its roots are refused, as by a sweep, it can do without them while nothing collects. */
void audit(size_t max_words, bool is_alone)
{
    static uint32_t audits;
    const size_t most = model_shadow_count();
    struct audit audit = {.number = ++audits,
                          .objects = model_allocate(most, sizeof(void *)),
                          .pending = model_allocate(most, sizeof(void *)),
                          .max_words = max_words};
    const bool has_roots = brink_root_add((void *)audit.objects, most) == 0;
    if (!has_roots)
        attempt_was_refused();
    if (has_roots || is_alone)
        compare_all(&audit);
    if (has_roots && is_alone && one_in(8))
        compare_walk(&audit);
    REQUIRE(!has_roots || brink_root_remove((void *)audit.objects) == 0, "roots cannot be removed");
    free((void *)audit.objects);
    free((void *)audit.pending);
}
