/* Pins, weak references, ephemerons, finalizers, hashes and pretenuring, used in mid-cycle. */
#include "cycle.h"

#include <stdlib.h>

enum { COUNT = 2000, STALE = 16 };

/* At the far end of the forest's lists, which a cycle reaches last. */
static NOINLINE node *leaf(size_t index)
{
    node *at = forest[index % FOREST_LISTS];
    while (at->key != (long)(index / FOREST_LISTS))
        at = at->left;
    return at;
}

static void *handles[2 * COUNT];
BRINK_ROOT(handles);
static node *rescued[COUNT];
BRINK_ROOT(rescued);

static void two_cycles(void)
{
    for (int round = 0; round < 2; round++) {
        cycle_start();
        forest_check();
        cycle_outlast();
    }
    check_was_incremental();
}

static void pins(void)
{
    node **lent = calloc(FOREST_LISTS, sizeof(node *));
    CHECK(lent != NULL);
    forest_plant();
    for (size_t i = 0; i < FOREST_LISTS; i++) {
        if (i == FOREST_LISTS / 2)
            cycle_start();
        lent[i] = i % 2 == 0 ? forest[i] : list_new(FOREST_LENGTH);
        brink_pin(lent[i]);
    }
    two_cycles();
    for (size_t i = 0; i < FOREST_LISTS; i++) {
        CHECK(list_is_whole(lent[i], FOREST_LENGTH) && (i % 2 == 1 || lent[i] == forest[i]));
        brink_unpin(lent[i]);
    }
    free(lent);
    two_cycles();
}

static NOINLINE void make_doomed(void)
{
    for (size_t i = 0; i < COUNT; i++)
        rescued[i] = list_new(3);
}

/* The second half of the handles are to old objects that nothing else holds. */
static NOINLINE void make_handles(void *(*make)(node *target))
{
    forest_plant();
    make_doomed();
    for (size_t i = 0; i < COUNT; i++) {
        handles[i] = make(leaf(i));
        handles[COUNT + i] = make(rescued[i]);
    }
    brink_collect();
    for (size_t i = 0; i < COUNT; i++)
        rescued[i] = NULL;
}

/* Reading every other doomed object's handle in mid-cycle has to save it. */
static NOINLINE void rescue_half(node *(*get)(void *handle))
{
    for (size_t i = 0; i < COUNT; i += 2)
        rescued[i] = get(handles[COUNT + i]);
}

static void check_handles(void *(*make)(node *target), node *(*get)(void *handle))
{
    make_handles(make);
    cycle_start();
    rescue_half(get);
    for (size_t i = 0; i < COUNT; i += 16)
        CHECK(get(handles[i]) == leaf(i));
    cycle_outlast();
    size_t lingering = 0;
    for (size_t i = 0; i < COUNT; i++) {
        CHECK(get(handles[i]) == leaf(i));
        if (i % 2 == 0)
            CHECK(list_is_whole(rescued[i], 3) && get(handles[COUNT + i]) == rescued[i]);
        else
            lingering += get(handles[COUNT + i]) != NULL;
    }
    CHECK_THAT(lingering <= STALE, "%zu handles were not cleared", lingering);
    check_was_incremental();
}

static void *make_weak(node *target)
{
    return brink_weak_new(target);
}

static node *get_weak(void *handle)
{
    return brink_weak_get(handle);
}

static void weak_references(void)
{
    check_handles(make_weak, get_weak);
}

/* The value holds the key, which must not keep either alive. */
static void *make_ephemeron(node *key)
{
    node *value = list_new(2);
    BRINK_SET(value->right, key);
    return brink_ephemeron_new(key, value);
}

static node *get_ephemeron(void *handle)
{
    const node *value = brink_ephemeron_value(handle);
    node *key = brink_ephemeron_key(handle);
    CHECK(key == NULL ? value == NULL : list_is_whole(value, 2) && value->right == key);
    return key;
}

static void ephemerons(void)
{
    check_handles(make_ephemeron, get_ephemeron);
}

static size_t finalized;

static void finalize(void *object, void *data)
{
    (void)data;
    CHECK_THAT(list_is_whole(object, 3) && ((node *)object)->right == NULL,
               "the object is alive, broken or finalized already");
    BRINK_SET(((node *)object)->right, list_new(1));
    finalized++;
}

static void fail_to_finalize(void *object, void *data)
{
    CHECK_THAT(false, "%p, with %p, is alive", object, data);
}

static void *add_finalizer(node *target)
{
    static bool is_doomed;
    brink_finalize(target, is_doomed ? finalize : fail_to_finalize, NULL);
    is_doomed = !is_doomed;
    return NULL;
}

static NOINLINE void add_young_finalizers(void)
{
    for (size_t i = 0; i < COUNT; i++)
        brink_finalize(list_new(3), finalize, NULL);
}

static void finalizers(void)
{
    make_handles(add_finalizer);
    cycle_start();
    add_young_finalizers();
    cycle_outlast();
    cycle_start();
    brink_run_finalizers();
    CHECK(finalized >= COUNT - STALE);
    two_cycles();
    brink_run_finalizers();
    CHECK(finalized >= 2 * COUNT - STALE && finalized <= 2 * COUNT);
}

static void hashes(void)
{
    static uint64_t known[COUNT];
    static struct hidden places[COUNT];
    size_t moved = 0;
    forest_plant();
    for (size_t i = 0; i < COUNT; i++) {
        if (i == COUNT / 2)
            cycle_start();
        known[i] = brink_hash(leaf(i));
        places[i] = hide(leaf(i));
    }
    for (int round = 0; round < 2; round++) {
        cycle_start();
        for (size_t i = 0; i < COUNT; i++)
            CHECK(brink_hash(leaf(i)) == known[i]);
        if (round == 0)
            for (size_t i = 0; i < COUNT; i++)
                moved += !is_at(leaf(i), places[i]);
    }
    CHECK(moved > COUNT / 2 || !cycles_copy);
    check_was_incremental();
}

static void pretenured(void)
{
    forest_plant();
    node *before = BRINK_NEW_OLD(node);
    cycle_start();
    node *during = BRINK_NEW_OLD(node);
    node *fixed = BRINK_NEW_FIXED(node);
    node *const parents[] = {before, during, fixed};
    for (size_t round = 0; round < 3; round++) {
        for (size_t i = 0; i < 3; i++) {
            parents[i]->left = list_new(50);
            parents[i]->right = forest[i];
            BRINK_SET(forest[i], list_new(FOREST_LENGTH));
        }
        cycle_outlast();
        cycle_start();
        for (size_t i = 0; i < 3; i++)
            CHECK(list_is_whole(parents[i]->left, 50) &&
                  list_is_whole(parents[i]->right, FOREST_LENGTH));
    }
    check_was_incremental();
}

int main(void)
{
    cycle_cases("pinned objects stay, pinned before a cycle or in one", "", pins);
    cycle_cases("a weak reference read in mid-cycle saves its object", VERIFIED, weak_references);
    cycle_cases("an ephemeron read in mid-cycle saves its key and value", VERIFIED, ephemerons);
    cycle_cases("cycles find what to finalize, once", "", finalizers);
    cycle_cases("hashes survive cycles", "", hashes);
    cycle_cases("objects born old take plain stores across cycles", "", pretenured);
    return tap_done();
}
