/* Pins that last, and pins in great numbers. */
#include "mappings.h"
#include "printed.h"
#include "witness.h"

enum { MANY = 20000 };

static node *pinning[MANY];
static node *precise[MANY];
BRINK_ROOT(precise);
static node *list;
BRINK_ROOT(list);

static void check_sentinel(node *nil)
{
    enum { REFERRERS = 2000000, MINORS = 50 };
    for (size_t i = 0; i < REFERRERS; i++) {
        node *head = BRINK_NEW(node);
        *head = (node){list, nil, (long)i};
        list = head;
    }
    for (int round = 0; round < 2; round++) {
        brink_collect_young();
        brink_collect_young();
        const uint64_t before = stats_now().remembered_slots;
        for (int i = 0; i < MINORS; i++)
            brink_collect_young();
        const uint64_t visited = stats_now().remembered_slots - before;
        CHECK_THAT(visited < REFERRERS / 20, "%d minors visited %zu slots", MINORS,
                   (size_t)visited);
        brink_collect();
    }
    /* A slot that holds the sentinel is not remembered, so the barrier must not assume that it is.
     */
    BRINK_SET(list->left->right, witness_new(5));
    collect_in_every_way();
    CHECK(witness_is_whole(list->left->right, 5));
    CHECK(list_is_whole(list, REFERRERS) && witness_is_whole(nil, 0) && !witness_has_moved(nil));
    for (const node *at = list->left->left; at != NULL; at = at->left)
        CHECK(at->right == nil);
}

static void sentinel_in_a_local(void)
{
    check_sentinel(witness_new(0));
}

static NOINLINE void share_sentinel(node **slots, size_t count)
{
    pinning[0] = witness_new(0);
    for (size_t i = 0; i < count; i++)
        BRINK_SET(slots[i], pinning[0]);
}

static void sentinel_let_go(void)
{
    node **slots = brink_new_pointers(MANY);
    share_sentinel(slots, MANY);
    brink_collect_young();
    brink_collect_young();
    pinning[0] = NULL;
    BRINK_KEEP_ALIVE(pinning);
    collect_in_every_way();
    CHECK(witness_is_whole(slots[0], 0) && witness_has_moved(slots[0]));
    for (size_t i = 0; i < MANY; i++)
        CHECK(slots[i] == slots[0]);
}

static void scatter(node **slots, size_t count, size_t gap)
{
    for (size_t i = 0; i < count; i++) {
        slots[i] = witness_new(i);
        make_garbage(gap);
    }
    churn();
    brink_collect();
}

static void pins_on_every_page(void)
{
    scatter(pinning, MANY, 4 * KIB);
    CHECK(witnesses_moved(pinning, MANY) == 0);
    CHECK_THAT(count_mappings() < MANY / 40, "%zu mappings", count_mappings());
}

static void the_same_as_precise_roots(void)
{
    scatter(precise, MANY, 4 * KIB);
    CHECK(witnesses_moved(precise, MANY) >= MANY - STALE_WORDS);
}

static void one_warning(void)
{
    const char *text = printed_by(pins_on_every_page, "", 0);
    CHECK_THAT(times_printed(text, "brink: warning") == 1, "it printed:\n%s", text);
    CHECK_HAS(text, "BRINK_ROOT");
    CHECK(*printed_by(the_same_as_precise_roots, "", 0) == '\0');
}

static void pages_between_pins_go_back(void)
{
    enum { SPARSE = 200 };
    const size_t before = resident_bytes();
    scatter(pinning, SPARSE, MIB);
    CHECK(witnesses_moved(pinning, SPARSE) == 0);
    CHECK_THAT(resident_bytes() < before + 32 * MIB, "%zu bytes are resident", resident_bytes());
}

static size_t descend(size_t depth)
{
    if (depth == 0)
        return 0;
    node *volatile witness = witness_new(depth);
    make_garbage(KIB);
    const size_t below = descend(depth - 1);
    return below + (witness_is_whole(witness, depth) && !witness_has_moved(witness));
}

static void deep_recursion(void)
{
    enum { DEPTH = 40000 };
    CHECK(descend(DEPTH) == DEPTH);
    const struct brink_stats stats = stats_now();
    CHECK(stats.minor_collections > 3 && stats.root_bytes < 2 * stats.allocated_bytes);
}

int main(void)
{
    tap_case("two million pointers to a sentinel add nothing to minor collections", "",
             sentinel_in_a_local);
    tap_case("a sentinel that is let go moves, and all follow", "verify=1", sentinel_let_go);
    tap_case("many pins cost few mappings, and bring one warning", "", one_warning);
    tap_case("pages between pins are given back", "nursery=64M", pages_between_pins_go_back);
    tap_case("a deep stack of pins costs work in step with allocation", "reuse_stack=0",
             deep_recursion);
    return tap_done();
}
