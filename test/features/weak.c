/* Weak references and ephemerons. */
#include "crew.h"
#include "regimes.h"

enum { COUNT = 2000 };

static node *keys[COUNT];
BRINK_ROOT(keys);
static brink_weak *weaks[COUNT];
BRINK_ROOT(weaks);
static brink_ephemeron *pairs[COUNT];
BRINK_ROOT(pairs);

static NOINLINE void make_weaks(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        keys[i] = i % 100 == 1 ? BRINK_NEW_FIXED(node) : witness_new(i);
        weaks[i] = regime_keep(brink_weak_new(keys[i]));
    }
}

static void drop_keys(size_t first, size_t step)
{
    for (size_t i = first; i < COUNT; i += step)
        keys[i] = NULL;
}

static NOINLINE void check_weaks(void)
{
    size_t lingering = 0;
    for (size_t i = 0; i < COUNT; i++) {
        const node *target = brink_weak_get(weaks[i]);
        CHECK(keys[i] == NULL || target == keys[i]);
        CHECK(target == NULL || i % 100 == 1 || witness_is_whole(target, i));
        lingering += target != keys[i];
    }
    CHECK_THAT(lingering <= STALE_WORDS, "%zu dead targets linger", lingering);
}

static void weak_references(void)
{
    make_weaks();
    drop_keys(0, 3);
    regime_collect();
    check_weaks();
    size_t moved = 0;
    for (size_t i = 2; i < COUNT; i += 3)
        moved += i % 100 != 1 && witness_has_moved(keys[i]);
    CHECK_MOST_MOVED(moved, COUNT / 3);
    drop_keys(1, 3);
    regime_collect();
    check_weaks();
}

static void minor_collection_clears(void)
{
    make_weaks();
    drop_keys(0, 2);
    clear_stack();
    brink_collect_young();
    check_weaks();
    CHECK(stats_now().major_collections == 0);
}

static void targets_that_never_die(void)
{
    static node outside;
    brink_weak *to_outside = brink_weak_new(&outside);
    brink_weak *to_null = brink_weak_new(NULL);
    node *pinned = witness_new(3);
    brink_pin(pinned);
    weaks[0] = brink_weak_new(pinned);
    regime_collect();
    CHECK(brink_weak_get(to_outside) == &outside && brink_weak_get(to_null) == NULL);
    CHECK(witness_is_whole(brink_weak_get(weaks[0]), 3));
}

/* What is read while a collection is under way must stay whole. */
static void reading_revives(void)
{
    make_weaks();
    regime_collect();
    drop_keys(0, 1);
    for (size_t i = 0; i < COUNT; i += 2) {
        keys[i] = brink_weak_get(weaks[i]);
        pairs[i % 16] = brink_ephemeron_new(keys, list_new(500));
    }
    regime_collect();
    check_weaks();
}

/* Each value points back at its key, which a weak reference could not allow. */
static NOINLINE node *value_for(size_t i, size_t id)
{
    node *value = witness_new(id);
    BRINK_SET(value->right, keys[i]);
    return value;
}

static NOINLINE void check_pairs(size_t first_id)
{
    size_t lingering = 0;
    for (size_t i = 0; i < COUNT; i++) {
        const node *key = brink_ephemeron_key(pairs[i]);
        const node *value = brink_ephemeron_value(pairs[i]);
        CHECK(keys[i] == NULL || key == keys[i]);
        CHECK(key == NULL ? value == NULL
                          : witness_is_whole(value, first_id + i) && value->right == key);
        lingering += key != keys[i];
    }
    CHECK_THAT(lingering <= STALE_WORDS, "%zu dead keys linger", lingering);
}

static void ephemerons(void)
{
    witnesses_fill(keys, COUNT);
    for (size_t i = 0; i < COUNT; i++)
        pairs[i] = regime_keep(brink_ephemeron_new(keys[i], value_for(i, i)));
    drop_keys(0, 3);
    regime_collect();
    check_pairs(0);
    for (size_t i = 0; i < COUNT; i++) {
        keys[i] = brink_ephemeron_key(pairs[i]);
        brink_ephemeron_set_value(pairs[i], value_for(i, COUNT + i));
    }
    drop_keys(1, 3);
    regime_collect();
    check_pairs(COUNT);
}

static void dead_ephemeron_holds_nothing(void)
{
    node **held = brink_new_pointers(COUNT);
    witnesses_fill(held, COUNT);
    make_weaks();
    for (size_t i = 0; i < COUNT; i++)
        pairs[i] = brink_ephemeron_new(held[i], keys[i]);
    drop_keys(0, 1);
    regime_collect();
    for (size_t i = 0; i < COUNT; i++) {
        CHECK(brink_weak_get(weaks[i]) != NULL);
        pairs[i] = NULL;
    }
    regime_collect();
    check_weaks();
    witnesses_moved(held, COUNT);
}

static size_t chain_length;
static size_t chain_stride;

static brink_ephemeron **table;
BRINK_ROOT(table);

/* Each value is the next key. A collector that passes over the table until nothing changes needs a
 * pass for each link at one of the strides, and would never finish. */
static void make_chain(size_t thread)
{
    (void)thread;
    table = brink_new_pointers(chain_length);
    for (size_t i = 0; i < chain_length; i++) {
        node *key = BRINK_NEW(node);
        key->key = (long)i;
        BRINK_SET(table[i * chain_stride % chain_length], brink_ephemeron_new(key, keys[0]));
        keys[0] = key;
    }
}

static void check_chain_and_drop_it(size_t thread)
{
    (void)thread;
    CHECK(brink_thread_attach() == 0);
    const node *key = keys[0];
    for (size_t i = chain_length; i-- > 0;) {
        brink_ephemeron *link = table[i * chain_stride % chain_length];
        CHECK(brink_ephemeron_key(link) == key && key->key == (long)i);
        key = brink_ephemeron_value(link);
    }
    CHECK(key == NULL);
    keys[0] = NULL;
}

/* One stale word would hold the rest of the chain, so only threads that then end touch its keys. */
static void chain(void)
{
    crew_run(1, make_chain);
    regime_collect();
    crew_run(1, check_chain_and_drop_it);
    regime_collect();
    for (size_t i = 0; i < chain_length; i++)
        CHECK_THAT(brink_ephemeron_key(table[i]) == NULL && brink_ephemeron_value(table[i]) == NULL,
                   "link %zu is alive", i);
}

int main(void)
{
    regimes_case("a weak reference follows its target, until that dies", weak_references);
    tap_case("a minor collection clears those to young garbage", "verify=1,nursery=1M",
             minor_collection_clears);
    regimes_case("pinned and foreign targets never die", targets_that_never_die);
    regimes_case("a target that has been read stays alive", reading_revives);
    regimes_case("an ephemeron holds its value while its key lives", ephemerons);
    regimes_case("a dead ephemeron holds nothing", dead_ephemeron_holds_nothing);
    chain_length = 20000;
    chain_stride = 7919;
    regimes_case("a shuffled chain of ephemerons lives and dies as one", chain);
    chain_length = 1000000;
    chain_stride = 1;
    tap_case("a chain of a million, laid out backwards", "", chain);
    chain_stride = chain_length - 1;
    tap_case("a chain of a million, laid out forwards", "major=compact", chain);
    return tap_done();
}
