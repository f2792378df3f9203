/* The sliding compactor, and when major=auto chooses it. */
#include "filling.h"
#include "witness.h"

#include <stdlib.h>

enum { COUNT = 30000 };

static size_t *objects[COUNT];
BRINK_ROOT(objects);
static node *witnesses[COUNT];
BRINK_ROOT(witnesses);

static struct place {
    uintptr_t hidden;
    size_t index;
} places[COUNT];

static int by_address(const void *a, const void *b)
{
    const uintptr_t left = ~((const struct place *)a)->hidden;
    const uintptr_t right = ~((const struct place *)b)->hidden;
    return (left > right) - (left < right);
}

/* Old objects of many sizes, of which two in three have died. Returns how many are left, in
 * `places`. */
static NOINLINE size_t make_sparse_heap(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        objects[i] = brink_new_bytes(8 + i % 23 * 8);
        *objects[i] = i;
    }
    clear_stack();
    brink_collect_young();
    size_t count = 0;
    for (size_t i = 0; i < COUNT; i++) {
        if (i % 3 == 0)
            places[count++] = (struct place){hide(objects[i]).complement, i};
        else
            objects[i] = NULL;
    }
    qsort(places, count, sizeof places[0], by_address);
    return count;
}

/* Checks the contents and the order, and returns how many have moved. */
static size_t slid(size_t count, size_t pinned_every)
{
    size_t moved = 0;
    size_t out_of_order = 0;
    uintptr_t previous = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t *object = objects[places[i].index];
        const bool has_moved = !is_at(object, (struct hidden){places[i].hidden});
        CHECK(*object == places[i].index);
        moved += has_moved;
        if (pinned_every != 0 && i % pinned_every == pinned_every - 1) {
            CHECK(!has_moved);
            continue;
        }
        out_of_order += (uintptr_t)object < previous;
        previous = (uintptr_t)object;
    }
    CHECK_THAT(out_of_order <= STALE_WORDS, "%zu are out of order", out_of_order);
    return moved;
}

static size_t span(size_t count)
{
    return (uintptr_t)objects[places[count - STALE_WORDS].index] -
           (uintptr_t)objects[places[0].index];
}

static void keeps_order(void)
{
    const size_t count = make_sparse_heap();
    const size_t before = span(count);
    clear_stack();
    brink_collect();
    CHECK(stats_now().compactions == 1 && slid(count, 0) >= count - STALE_WORDS);
    CHECK(span(count) < before / 5 * 2);
}

static void slides_around_pins(void)
{
    enum { EVERY = 500 };
    const size_t count = make_sparse_heap();
    const size_t before = span(count);
    for (size_t i = EVERY - 1; i < count; i += EVERY)
        brink_pin(objects[places[i].index]);
    clear_stack();
    brink_collect();
    CHECK(slid(count, EVERY) >= count / 10 * 9 && span(count) < before / 2);
}

/* Pointers go forwards, backwards and to the object itself, and many go to the same one. */
static size_t partner(size_t i)
{
    return i % 6 == 0 ? i : i % 6 == 2 ? 2 : i * 7919 % (COUNT / 2) * 2;
}

static void updates_every_pointer(void)
{
    witnesses_fill(witnesses, COUNT);
    brink_collect_young();
    for (size_t i = 0; i < COUNT; i += 2) {
        BRINK_SET(witnesses[i]->right, witnesses[partner(i)]);
        witness_note_address(witnesses[i]);
        witnesses[i + 1] = NULL;
    }
    CHECK(brink_inject("fail_syscall=1+") == 0);
    clear_stack();
    brink_collect();
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i += 2) {
        CHECK(witness_is_whole(witnesses[i], i) && witnesses[i]->right == witnesses[partner(i)]);
        moved += witness_has_moved(witnesses[i]);
    }
    CHECK(moved >= COUNT / 2 - STALE_WORDS);
}

/* How many of the next few major collections are compactions, once the mode has had time to settle.
 */
static double compacted_share(size_t percent)
{
    enum { BYTES = 120 };
    parcels_drop_all();
    for (size_t i = 0; i < 32 * MIB / 100 * percent / (BYTES + 8); i++)
        CHECK(parcels_add(BYTES));
    churn();
    const struct brink_stats before = stats_now();
    churn();
    churn();
    const struct brink_stats after = stats_now();
    parcels_count();
    return (double)(after.compactions - before.compactions) /
           (double)(after.major_collections - before.major_collections);
}

static void auto_switches_both_ways(void)
{
    for (int round = 0; round < 2; round++) {
        CHECK(compacted_share(5) == 0);
        CHECK(compacted_share(60) == 1);
    }
}

static void never_compacts(void)
{
    CHECK(compacted_share(60) == 0);
}

static void always_compacts(void)
{
    CHECK(compacted_share(5) == 1);
}

int main(void)
{
    const char *const strict = "major=compact,nursery=8M,verify=1";
    tap_case("compaction closes gaps and keeps the order", strict, keeps_order);
    tap_case("it slides around pins", strict, slides_around_pins);
    tap_case("it updates every pointer, with no help from the system", strict,
             updates_every_pointer);
    tap_case("auto compacts at high residency, and goes back", "heap_limit=32M",
             auto_switches_both_ways);
    tap_case("auto copies while the heap can grow", "heap_limit=1G", never_compacts);
    tap_case("a chosen mode holds", "heap_limit=32M,major=copy", never_compacts);
    tap_case("a chosen mode holds", "heap_limit=32M,major=compact", always_compacts);
    return tap_done();
}
