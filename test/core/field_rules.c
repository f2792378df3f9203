/* Plain stores to a struct that is still being built, and what a field may hold. */
#include "tap.h"
#include "witness.h"

#include <stdlib.h>
#include <string.h>

enum { SLOTS = 12, COUNT = 500 };

typedef struct {
    node *slots[SLOTS];
} small;
BRINK_TYPE(small, slots);

typedef struct {
    char padding[200000];
    node *slots[SLOTS];
} large;
BRINK_TYPE(large, slots);

typedef struct {
    _Alignas(512) node *slots[SLOTS];
} aligned;
BRINK_TYPE(aligned, slots);

typedef struct {
    uintptr_t number;
    node *pointer;
    node *undeclared;
} mixed;
BRINK_TYPE(mixed, pointer);

static node *roots[COUNT];
BRINK_ROOT(roots);

/* Each store is followed by a minor collection, which is the one that could miss it. */
static void build_with_plain_stores(node **slots)
{
    void (*const between[])(void) = {brink_collect_young, brink_collect, force_compaction, churn};
    for (size_t i = 0; i < SLOTS; i++) {
        between[i < 4 ? i : i % 3]();
        slots[i] = witness_new(i);
        clear_stack();
        brink_collect_young();
    }
    collect_in_every_way();
    CHECK(witnesses_moved(slots, SLOTS) >= SLOTS / 2);
}

static void small_struct(void)
{
    build_with_plain_stores(BRINK_NEW(small)->slots);
}

static void large_struct(void)
{
    build_with_plain_stores(BRINK_NEW(large)->slots);
}

static void aligned_struct(void)
{
    build_with_plain_stores(BRINK_NEW(aligned)->slots);
}

static void struct_that_old_objects_point_at(void)
{
    enum { REFERRERS = 50000 };
    small **referrers = brink_new_pointers(REFERRERS);
    small *shared = BRINK_NEW(small);
    for (size_t i = 0; i < REFERRERS; i++)
        BRINK_SET(referrers[i], shared);
    build_with_plain_stores(shared->slots);
    CHECK(referrers[0] == shared && referrers[REFERRERS - 1] == shared);
}

static node *tree_new(int depth)
{
    node *tree = BRINK_NEW(node);
    tree->key = depth;
    if (depth > 0) {
        tree->left = tree_new(depth - 1);
        tree->right = tree_new(depth - 1);
    }
    return tree;
}

static bool tree_is_whole(const node *tree, int depth)
{
    if (depth < 0)
        return tree == NULL;
    return tree != NULL && tree->key == depth && tree_is_whole(tree->left, depth - 1) &&
           tree_is_whole(tree->right, depth - 1);
}

static void tree_built_from_the_top(void)
{
    CHECK(tree_is_whole(tree_new(15), 15));
    const struct brink_stats stats = stats_now();
    CHECK(stats.minor_collections > 10 && stats.compactions > 0 && stats.copied_bytes > MIB);
}

static void addresses_outside_the_heap(void)
{
    static node global;
    node local;
    char *allocated = malloc(100);
    void *const outside[] = {NULL,          &global,   &local,       allocated + 1,
                             (void *)churn, (void *)1, (void *)4096, (void *)UINTPTR_MAX};
    const size_t kinds = sizeof outside / sizeof outside[0];
    for (size_t i = 0; i < COUNT; i++) {
        roots[i] = witness_new(i);
        BRINK_SET(roots[i]->right, outside[i % kinds]);
    }
    collect_in_every_way();
    CHECK(witnesses_moved(roots, COUNT) >= COUNT - STALE_WORDS);
    for (size_t i = 0; i < COUNT; i++)
        CHECK(roots[i]->right == outside[i % kinds]);
    free(allocated);
}

static NOINLINE void store_addresses_as_data(mixed *rows, uintptr_t *bytes)
{
    for (size_t i = 0; i < COUNT; i++) {
        mixed *row = &rows[i];
        BRINK_SET(row->pointer, witness_new(i));
        BRINK_SET(row->number, (uintptr_t)row->pointer);
        BRINK_SET(row->undeclared, row->pointer);
        BRINK_SET(bytes[i], (uintptr_t)row->pointer);
    }
}

static void other_fields_keep_their_bits(void)
{
    mixed *rows = BRINK_NEW_ARRAY(mixed, COUNT);
    uintptr_t *bytes = brink_new_fixed_bytes(COUNT * sizeof *bytes);
    store_addresses_as_data(rows, bytes);
    collect_in_every_way();
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i++) {
        const uintptr_t birthplace = ~(uintptr_t)rows[i].pointer->key;
        CHECK(rows[i].number == birthplace && (uintptr_t)rows[i].undeclared == birthplace);
        CHECK(bytes[i] == birthplace);
        moved += witness_has_moved(rows[i].pointer);
    }
    CHECK(moved >= COUNT - STALE_WORDS);
}

/* Every word of each buffer is a real header, of an object that would cover the words after it. */
static void data_that_imitates_headers(void)
{
    enum { WORDS = 40 };
    static uint64_t *volatile inside[COUNT];
    const uint64_t headers[] = {((uint64_t *)BRINK_NEW(node))[-1],
                                ((uint64_t *)BRINK_NEW(small))[-1],
                                ((uint64_t *)brink_new_pointers(400))[-1], BRINK_IMPL_FILLER + 64};
    for (size_t i = 0; i < COUNT; i++) {
        uint64_t *buffer = brink_new_bytes(WORDS * sizeof *buffer);
        for (size_t word = 0; word < WORDS; word++)
            buffer[word] = headers[(i + word / 8) % 4];
        inside[i] = buffer + i % WORDS;
        roots[i] = witness_new(i);
        if (i % 2 == 0)
            brink_pin(&roots[i]->key);
    }
    collect_in_every_way();
    for (size_t i = 0; i < COUNT; i++) {
        for (size_t word = 0; word < WORDS; word++)
            CHECK((inside[i] - i % WORDS)[word] == headers[(i + word / 8) % 4]);
        CHECK(i % 2 != 0 || !witness_has_moved(roots[i]));
    }
    CHECK(witnesses_moved(roots, COUNT) >= COUNT / 2 - STALE_WORDS);
}

int main(void)
{
    static const char *const modes[] = {"verify=1", "reuse_stack=0,stress=100000"};
    for (size_t i = 0; i < sizeof modes / sizeof modes[0]; i++) {
        tap_case("a held struct takes plain stores through any collection", modes[i], small_struct);
        tap_case("so does a large one", modes[i], large_struct);
        tap_case("so does an over-aligned one", modes[i], aligned_struct);
        tap_case("so does one that is sticky", modes[i], struct_that_old_objects_point_at);
        tap_case("addresses outside the heap are left alone", modes[i], addresses_outside_the_heap);
        tap_case("other fields keep their bits", modes[i], other_fields_keep_their_bits);
        tap_case("data that imitates headers misleads nothing", modes[i],
                 data_that_imitates_headers);
    }
    tap_case("a tree built from the top", "stress=1000,verify=1", tree_built_from_the_top);
    return tap_done();
}
