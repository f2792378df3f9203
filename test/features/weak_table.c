/* Weak tables: random operations against a model, and then each promise by itself. SEED in the
 * environment replays a run. */
#include "regimes.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { IDS = 1500, ROUNDS = 6, STEPS = 4000 };

static brink_weak_table *table;
BRINK_ROOT(table);
static enum brink_weakness weakness;
static unsigned seed;

/* A key is a witness, and a probe is any node whose child has the same id. */
#define PROBE(id) (&(node){.left = &(node){.key = (long)(id)}})

static size_t id_of(const void *probe)
{
    return (size_t)((const node *)probe)->left->key;
}

/* Three ids share each hash. Brink refuses an allocation that comes from inside a collection. */
static uint64_t hash_id(const void *probe)
{
    BRINK_KEEP_ALIVE(BRINK_NEW(node));
    return id_of(probe) / 3;
}

static bool same_id(const void *key, const void *probe)
{
    BRINK_KEEP_ALIVE(BRINK_NEW(node));
    return id_of(key) == id_of(probe);
}

static void *make_key(const void *probe)
{
    return witness_new(id_of(probe));
}

/* The model holds only the weak side of each entry. The other side points back at it. */
static node *held[IDS];
BRINK_ROOT(held);
static enum { ABSENT, HELD, DROPPED } states[IDS];

static node *weak_side(node *side)
{
    return side->right != NULL ? side->right : side;
}

static void check_value(size_t id, node *value)
{
    CHECK_THAT(value == NULL ? states[id] != HELD : states[id] != ABSENT, "id %zu", id);
    CHECK(value == NULL || (witness_is_whole(value, id) && witness_is_whole(weak_side(value), id)));
    CHECK(states[id] != HELD || weak_side(value) == held[id]);
}

static void put_pair(size_t id)
{
    node *other = witness_new(id);
    BRINK_SET(other->right, held[id] = witness_new(id));
    if (weakness == BRINK_WEAK_KEYS)
        brink_weak_table_put(table, held[id], other);
    else
        brink_weak_table_put(table, other, held[id]);
    states[id] = HELD;
}

static void intern(size_t id)
{
    node *key = brink_weak_table_intern(table, PROBE(id), make_key);
    CHECK(witness_is_whole(key, id) && (states[id] != HELD || weak_side(key) == held[id]));
    held[id] = weak_side(key);
    states[id] = HELD;
}

static NOINLINE void step(size_t id, int choice)
{
    if (choice < 2) {
        put_pair(id);
    } else if (choice < 4) {
        intern(id);
    } else if (choice < 6) {
        check_value(id, brink_weak_table_get(table, PROBE(id)));
    } else if (choice < 7) {
        check_value(id, brink_weak_table_remove(table, PROBE(id)));
        states[id] = ABSENT;
    } else if (states[id] == HELD) {
        held[id] = NULL;
        states[id] = DROPPED;
    }
}

static NOINLINE void audit(void)
{
    bool seen[IDS] = {false};
    size_t count = 0;
    size_t lingering = 0;
    const size_t counted = brink_weak_table_count(table);
    for (struct brink_weak_cursor at = {0}; brink_weak_table_next(table, &at); count++) {
        const size_t id = id_of(at.key);
        CHECK(!seen[id] && weak_side(at.key) == weak_side(at.value));
        seen[id] = true;
        check_value(id, at.value);
        lingering += states[id] == DROPPED;
    }
    for (size_t id = 0; id < IDS; id++)
        CHECK(seen[id] || states[id] != HELD);
    CHECK(counted >= count && counted <= count + STALE_WORDS);
    CHECK_THAT(lingering <= STALE_WORDS, "%zu dead entries linger", lingering);
}

/* Garbage between the steps brings on collections, and has some steps fall inside a cycle. */
static void against_model(void)
{
    table = brink_weak_table_new(weakness, hash_id, same_id);
    const node *ballast = list_new(20000);
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < STEPS; i++) {
            step((size_t)rand_r(&seed) % IDS, rand_r(&seed) % (round % 3 == 2 ? 60 : 9));
            if (i % 100 == 0)
                ballast = list_new(20000);
        }
        regime_collect();
        audit();
    }
    CHECK(list_is_whole(ballast, 20000));
}

static void briefly_against_model(void)
{
    table = brink_weak_table_new(weakness, hash_id, same_id);
    for (int i = 0; i < STEPS; i++)
        step((size_t)rand_r(&seed) % 200, rand_r(&seed) % 12);
    collect_in_every_way();
    audit();
}

static NOINLINE void intern_range(size_t first, size_t count, node **keep)
{
    for (size_t i = 0; i < count; i++) {
        node *key = brink_weak_table_intern(table, PROBE(first + i), make_key);
        if (keep != NULL)
            BRINK_SET(keep[i], key);
    }
}

static uint64_t live_bytes(void)
{
    clear_stack();
    brink_collect();
    return stats_now().live_bytes;
}

static node **crowd;
BRINK_ROOT(crowd);

static NOINLINE void intern_crowd(void)
{
    table = brink_weak_table_new(BRINK_WEAK_KEYS, hash_id, same_id);
    intern_range(0, 100000, crowd = brink_new_pointers(100000));
}

static void shrinks(void)
{
    intern_crowd();
    crowd = NULL;
    CHECK(live_bytes() > 2 * MIB);
    intern_range(0, 1, NULL);
    CHECK(live_bytes() < 256 * KIB);
}

static void is_collected(void)
{
    intern_crowd();
    const uint64_t with_table = live_bytes();
    table = NULL;
    CHECK(live_bytes() + 4 * MIB < with_table);
}

static void reuses_room(void)
{
    table = brink_weak_table_new(BRINK_WEAK_VALUES, hash_id, same_id);
    intern_range(0, IDS, held);
    intern_range(IDS, 2000000, NULL);
    for (size_t id = 0; id < IDS; id++)
        CHECK(brink_weak_table_get(table, PROBE(id)) == held[id]);
}

static void by_identity(void)
{
    table = brink_weak_table_new(BRINK_WEAK_KEYS, NULL, NULL);
    witnesses_fill(held, IDS);
    for (size_t id = 0; id < IDS; id++)
        brink_weak_table_put(table, held[id], (void *)(id + 1));
    collect_in_every_way();
    CHECK_MOST_MOVED(witnesses_moved(held, IDS), IDS);
    for (size_t id = 0; id < IDS; id++)
        CHECK(brink_weak_table_get(table, held[id]) == (void *)(id + 1));
    CHECK(brink_weak_table_get(table, witness_new(0)) == NULL);
}

static void *make_after_others(const void *probe)
{
    intern_range(0, IDS, held);
    return make_key(probe);
}

static void make_may_use_the_table(void)
{
    table = brink_weak_table_new(BRINK_WEAK_KEYS, hash_id, same_id);
    const node *key = brink_weak_table_intern(table, PROBE(5), make_after_others);
    CHECK(key == held[5] && brink_weak_table_count(table) == IDS);
}

static uint64_t hash_quietly(const void *probe)
{
    return id_of(probe);
}

static bool same_quietly(const void *key, const void *probe)
{
    return id_of(key) == id_of(probe);
}

/* Whichever allocation fails, the table has just the entries that it said it took. */
static size_t fill_with_fault(int point)
{
    char fault[32];
    (void)snprintf(fault, sizeof fault, "fail_alloc=%d", point);
    CHECK(brink_inject(fault) == 0);
    table = brink_try_weak_table_new(BRINK_WEAK_KEYS, hash_quietly, same_quietly);
    size_t failures = table == NULL;
    for (size_t id = 0; table != NULL && id < 40; id++) {
        errno = 0;
        const bool took = id % 2 == 0 ? brink_try_weak_table_put(table, held[id], held[id]) == 0
                                      : brink_try_weak_table_intern(table, held[id], NULL) != NULL;
        failures += !took;
        CHECK(errno == (took ? 0 : ENOMEM) && brink_weak_table_count(table) == id + 1 - failures);
        CHECK(brink_weak_table_get(table, held[id]) == (took ? held[id] : NULL));
    }
    return failures;
}

static void each_allocation_fails(void)
{
    witnesses_fill(held, 40);
    int point = 1;
    while (fill_with_fault(point) == 1)
        point++;
    CHECK(point > 45);
}

static bool meddle(const void *key, const void *probe)
{
    intern_range(IDS, 1, NULL);
    return key == probe;
}

static void equality_changes_table(void)
{
    table = brink_weak_table_new(BRINK_WEAK_KEYS, hash_quietly, meddle);
    intern_range(0, 1, held);
    brink_weak_table_get(table, held[0]);
}

static void null_value(void)
{
    brink_weak_table_put(brink_weak_table_new(BRINK_WEAK_KEYS, NULL, NULL), witness_new(0), NULL);
}

static void no_hash(void)
{
    brink_weak_table_new(BRINK_WEAK_KEYS, NULL, same_id);
}

int main(void)
{
    const char *given = getenv("SEED");
    seed = given != NULL ? (unsigned)strtoul(given, NULL, 10) : (unsigned)time(NULL);
    printf("# SEED=%u\n", seed);
    regimes_case("weak keys agree with a model", against_model);
    tap_case("and do under stress", "stress=40,verify=1", briefly_against_model);
    weakness = BRINK_WEAK_VALUES;
    regimes_case("weak values agree with a model", against_model);
    tap_case("and do under stress with pauses", "stress=40,verify=1,pause=100us",
             briefly_against_model);
    tap_case("a table shrinks once its entries have died", NULL, shrinks);
    tap_case("a table is collected", NULL, is_collected);
    tap_case("two million entries pass through a small heap", "heap_limit=8M", reuses_room);
    tap_case("keys go by identity, and values may be numbers", "verify=1", by_identity);
    tap_case("the function that makes a key may use the table", NULL, make_may_use_the_table);
    tap_case("a failed allocation leaves the table whole", "verify=1", each_allocation_fails);
    tap_case_dies("equality may not change the table", NULL, equality_changes_table, SIGABRT,
                  "changed during a look-up");
    tap_case_dies("a value may not be NULL", NULL, null_value, SIGABRT,
                  "NULL for a key or a value");
    tap_case_dies("equality needs a hash", NULL, no_hash, SIGABRT, "needs a hash function too");
    return tap_done();
}
