/* Identity hashes. */
#include "regimes.h"

enum { COUNT = 5000 };

static node *roots[COUNT];
BRINK_ROOT(roots);
static uint64_t hashes[COUNT];

/* A third are first hashed when young, a third when old, and a third never. */
static void survive_moves(void)
{
    for (size_t i = 0; i < COUNT; i++)
        roots[i] = regime_keep(witness_new(i));
    for (size_t round = 0; round < 3; round++) {
        for (size_t i = round; i < COUNT && round < 2; i += 3)
            hashes[i] = brink_hash(roots[i]);
        for (size_t i = 0; i < COUNT / 2 && round == 2; i++)
            BRINK_SET(roots[i]->left, BRINK_NEW(node));
        regime_collect();
        for (size_t i = 0; i < COUNT; i++)
            CHECK(hashes[i] == 0 || brink_hash(roots[i]) == hashes[i]);
    }
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i++)
        moved += witness_has_moved(roots[i]);
    CHECK_MOST_MOVED(moved, COUNT);
}

static void any_kind_of_address(void)
{
    static int outside;
    const void *objects[] = {NULL,
                             &outside,
                             brink_new_bytes(MIB),
                             BRINK_NEW_FIXED(node),
                             BRINK_NEW_OLD(node),
                             brink_strdup("text")};
    enum { KINDS = sizeof objects / sizeof objects[0] };
    for (size_t i = 0; i < KINDS; i++)
        hashes[i] = brink_hash(objects[i]);
    regime_collect();
    for (size_t i = 0; i < KINDS; i++)
        CHECK(brink_hash(objects[i]) == hashes[i] && hashes[i] != hashes[(i + 1) % KINDS]);
}

/* The nursery gives out the same addresses again and again, and that must not crowd the table. */
static void million_keys(void)
{
    enum { KEYS = 1000000, SLOTS = 1 << 21 };
    node **table = brink_new_pointers(SLOTS);
    size_t probes = 0;
    for (long i = 0; i < KEYS; i++) {
        node *key = BRINK_NEW(node);
        key->key = i;
        size_t slot = brink_hash(key) % SLOTS;
        for (; table[slot] != NULL; slot = (slot + 1) % SLOTS)
            CHECK(++probes < KEYS);
        BRINK_SET(table[slot], key);
        make_garbage(64);
    }
    brink_collect();
    CHECK(stats_now().minor_collections > 3 && stats_now().copied_bytes > KEYS * sizeof(node));
    size_t found = 0;
    for (size_t i = 0; i < SLOTS; i++) {
        if (table[i] == NULL)
            continue;
        size_t slot = brink_hash(table[i]) % SLOTS;
        while (table[slot] != NULL && slot != i)
            slot = (slot + 1) % SLOTS;
        found += slot == i;
    }
    CHECK(found == KEYS);
}

static void dead_hashes_cost_nothing(void)
{
    for (size_t i = 0; i < 1000000; i++)
        hashes[0] ^= brink_hash(roots[i % COUNT] = BRINK_NEW(node));
    brink_collect();
    CHECK_THAT(stats_now().heap_bytes < 8 * MIB, "%zu bytes", (size_t)stats_now().heap_bytes);
}

static void unhashed_objects_pay_nothing(void)
{
    hashes[0] = brink_hash(BRINK_NEW(node));
    const uint64_t before = stats_now().allocated_bytes;
    roots[0] = list_new(COUNT);
    CHECK(stats_now().allocated_bytes - before == COUNT * (sizeof(node) + 8));
    brink_collect();
    CHECK(stats_now().live_bytes <= (COUNT + 1) * (sizeof(node) + 8));
}

int main(void)
{
    regimes_case("a hash survives moves", survive_moves);
    regimes_case("any kind of object or address has one", any_kind_of_address);
    tap_case("a million keys are all found, with few probes", "", million_keys);
    tap_case("a million keys are all found, with few probes", "pause=1ms", million_keys);
    tap_case("the hashes of dead objects are forgotten", "", dead_hashes_cost_nothing);
    tap_case("objects that are never hashed pay nothing", "nursery=1M",
             unhashed_objects_pay_nothing);
    return tap_done();
}
