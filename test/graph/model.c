#include "model.h"

#include "tally.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

uint32_t model_round = 1;

static struct {
    struct shadow *first;
    size_t count;
} shadows;

void *model_allocate(size_t count, size_t size)
{
    void *memory = calloc(count + (count == 0), size);
    REQUIRE(memory != NULL, "malloc has no room for the model");
    return memory;
}

struct shadow *shadow_new(const struct kind *kind, size_t elements)
{
    const size_t words = strlen(kind->head) + elements * strlen(kind->element);
    struct shadow *shadow = model_allocate(1, sizeof *shadow + words * sizeof(struct value));
    pthread_mutex_init(&shadow->lock, NULL);
    shadow->kind = kind;
    shadow->id = tally(TALLY_OBJECTS);
    shadow->head_words = strlen(kind->head);
    shadow->element_words = strlen(kind->element);
    shadow->words = words;
    shadow->born = model_round;
    shadow->next = __atomic_exchange_n(&shadows.first, shadow, __ATOMIC_RELAXED);
    __atomic_add_fetch(&shadows.count, 1, __ATOMIC_RELAXED);
    return shadow;
}

void shadow_lock(struct shadow *shadow)
{
    REQUIRE(pthread_mutex_lock(&shadow->lock) == 0, "a shadow's lock is broken");
}

void shadow_unlock(struct shadow *shadow)
{
    REQUIRE(pthread_mutex_unlock(&shadow->lock) == 0, "a shadow's lock is broken");
}

void shadow_take_for_dead(struct shadow *shadow, uint32_t since)
{
    if (since > __atomic_load_n(&shadow->taken_for_dead, __ATOMIC_RELAXED))
        __atomic_store_n(&shadow->taken_for_dead, since, __ATOMIC_RELAXED);
}

/* Only a finalizer can bring back what is dead, and those that do so run between rounds, after
 * model_collect has seen the object unreachable. */
void shadow_require_alive(const struct shadow *shadow)
{
    REQUIRE(__atomic_load_n(&shadow->taken_for_dead, __ATOMIC_RELAXED) <= shadow->unreachable,
            "%s %" PRIu64 " is reachable, but was finalized or had a weak reference cleared",
            shadow->kind->name, shadow->id);
}

size_t model_shadow_count(void)
{
    return shadows.count;
}

struct marking {
    struct shadow **marked;
    size_t count;
    size_t scanned;
    size_t words;
};

static bool is_marked(const struct shadow *shadow)
{
    return shadow != NULL && shadow->marked == model_round;
}

static void mark(struct marking *marking, struct shadow *shadow)
{
    if (shadow == NULL || is_marked(shadow))
        return;
    shadow->marked = model_round;
    marking->marked[marking->count++] = shadow;
    marking->words += shadow->words;
}

static void scan(struct marking *marking, bool follows_weak)
{
    while (marking->scanned < marking->count) {
        const struct shadow *shadow = marking->marked[marking->scanned++];
        if (follows_weak || !(shadow_is(shadow, KIND_WEAK) || shadow_is(shadow, KIND_EPHEMERON)))
            for (size_t i = 0; i < shadow->words; i++)
                mark(marking, shadow->values[i].target);
    }
}

static void mark_strongly(struct marking *marking)
{
    for (struct shadow *shadow = shadows.first; shadow != NULL; shadow = shadow->next)
        if (shadow->is_root)
            mark(marking, shadow);
    while (marking->scanned < marking->count) {
        scan(marking, false);
        for (size_t i = 0; i < marking->scanned; i++) {
            const struct shadow *shadow = marking->marked[i];
            if (shadow_is(shadow, KIND_EPHEMERON) && is_marked(shadow->values[WEAK_KEY].target))
                mark(marking, shadow->values[WEAK_VALUE].target);
        }
    }
}

static void free_unmarked(void)
{
    for (struct shadow **link = &shadows.first; *link != NULL;) {
        struct shadow *shadow = *link;
        if (is_marked(shadow)) {
            link = &shadow->next;
            continue;
        }
        *link = shadow->next;
        shadows.count--;
        free(shadow);
    }
}

size_t model_collect(void)
{
    struct marking marking = {.marked = model_allocate(shadows.count, sizeof(void *))};
    mark_strongly(&marking);
    const size_t strong_words = marking.words;
    for (struct shadow *shadow = shadows.first; shadow != NULL; shadow = shadow->next) {
        if (!is_marked(shadow))
            shadow->unreachable = model_round;
        shadow_require_alive(shadow);
        if (shadow->finalizer_set != 0)
            mark(&marking, shadow);
    }
    marking.scanned = 0;
    scan(&marking, true);
    free((void *)marking.marked);
    free_unmarked();
    return strong_words;
}
