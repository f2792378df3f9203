/* What helpers collect: beside the program, and in its pauses. */
#include "orchard.h"

#include "crew.h"

#include <stdlib.h>

/* Enough that brink_collect marks in place. */
enum { LARGE_ORCHARD = 6 * ORCHARD_LISTS, STALE = 16 };

static void marking_beside_program(void)
{
    orchard_plant(ORCHARD_LISTS);
    orchard_renew(1);
    orchard_begin_cycle();
    const struct brink_stats before = stats_now();
    while (stats_now().concurrent_bytes - before.concurrent_bytes <
           ORCHARD_LISTS * ORCHARD_LENGTH * sizeof(node) / 2)
        crew_nap();
    CHECK(stats_now().gc_ns == before.gc_ns);
    orchard_renew(1);
    orchard_check(ORCHARD_LISTS);
}

static size_t mutators;

/* Swaps the tails of lists, so that each is always moving between what has been marked and what has
 * not. */
static void swap_tails(size_t index)
{
    const size_t share = ORCHARD_LISTS / mutators;
    CHECK(brink_thread_attach() == 0);
    const struct brink_stats before = stats_now();
    node **const lists = orchard + index * share;
    for (size_t i = 0;
         i % 64 != 0 || stats_now().major_collections < before.major_collections + 3 ||
         stats_now().concurrent_bytes == before.concurrent_bytes;
         i++) {
        node *one = lists[i % share];
        node *other = lists[i * 331 % share];
        node *tail = one->left;
        BRINK_SET(one->left, other->left);
        BRINK_SET(other->left, tail);
        if (i % 16 == 0)
            BRINK_SET(lists[i / 16 * 7 % share], list_new(ORCHARD_LENGTH));
    }
}

static void mutating(void)
{
    orchard_plant(ORCHARD_LISTS);
    crew_run(mutators, swap_tails);
    orchard_renew(1);
    orchard_check(ORCHARD_LISTS);
}

static void shared_minors(void)
{
    orchard_plant(ORCHARD_LISTS);
    while (stats_now().shared_minors < 3)
        orchard_renew(1);
    orchard_check(ORCHARD_LISTS);
}

static void collect_with_helpers(void)
{
    const uint64_t before = stats_now().shared_majors;
    clear_stack();
    while (stats_now().shared_majors == before)
        brink_collect();
}

static brink_weak *watches[ORCHARD_LISTS];
BRINK_ROOT(watches);

static NOINLINE void watch_and_drop_half(void)
{
    for (size_t i = 0; i < ORCHARD_LISTS; i++)
        watches[i] = brink_weak_new(orchard[i]->left);
    brink_collect_young();
    for (size_t i = 1; i < ORCHARD_LISTS; i += 2)
        BRINK_SET(orchard[i], orchard[0]);
}

static void shared_major(void)
{
    orchard_plant(LARGE_ORCHARD);
    watch_and_drop_half();
    collect_with_helpers();
    size_t lingering = 0;
    for (size_t i = 0; i < ORCHARD_LISTS; i += 2) {
        CHECK(brink_weak_get(watches[i]) == orchard[i]->left);
        lingering += brink_weak_get(watches[i + 1]) != NULL;
    }
    CHECK(lingering <= STALE);
    const size_t expected =
        (size_t)(LARGE_ORCHARD - ORCHARD_LISTS / 2) * ORCHARD_LENGTH * sizeof(node);
    CHECK(stats_now().live_bytes > expected && stats_now().live_bytes < expected + expected / 16);
    orchard_renew(1);
    orchard_check(LARGE_ORCHARD);
}

static NOINLINE void thin_out(void)
{
    for (size_t i = 0; i < LARGE_ORCHARD; i++)
        if (i % 8 != 0)
            BRINK_SET(orchard[i], orchard[0]);
}

static void large_heap_shrinks(void)
{
    orchard_plant(LARGE_ORCHARD);
    brink_collect();
    const struct brink_stats full = stats_now();
    brink_collect();
    CHECK(stats_now().copied_bytes - full.copied_bytes < full.live_bytes / 16);
    thin_out();
    clear_stack();
    brink_collect();
    CHECK_THAT(resident_bytes() < full.live_bytes / 3, "%zu MiB are resident",
               resident_bytes() / MIB);
    orchard_check(LARGE_ORCHARD);
}

/* Untyped cells, each with a typed list that only it holds. */
static void untyped_objects(void)
{
    enum { CHAINS = 2048, LINKS = 64, LENGTH = 4 };
    struct link {
        struct link *next;
        node *list;
    } **const chains = brink_malloc(CHAINS * sizeof(struct link *));
    for (size_t i = 0; i < 2 * (size_t)CHAINS * LINKS || stats_now().shared_majors < 2; i++) {
        struct link *link = brink_malloc(sizeof *link);
        *link = (struct link){i % LINKS != 0 ? chains[i / LINKS % CHAINS] : NULL, list_new(LENGTH)};
        chains[i / LINKS % CHAINS] = link;
    }
    size_t count = 0;
    for (size_t i = 0; i < CHAINS; i++)
        for (const struct link *link = chains[i]; link != NULL; link = link->next, count++)
            CHECK(list_is_whole(link->list, LENGTH));
    CHECK(count > (size_t)(CHAINS - 1) * LINKS);
}

typedef uint64_t value;
BRINK_TAGGED(value, 7, 5);

static void tagged_pointers_to_cells(void)
{
    value *const values = BRINK_NEW_ARRAY(value, LARGE_ORCHARD);
    for (size_t i = 0; i < LARGE_ORCHARD; i++)
        BRINK_SET(values[i], (uintptr_t)list_new(ORCHARD_LENGTH) + 5);
    collect_with_helpers();
    make_garbage(8 * MIB);
    for (size_t i = 0; i < LARGE_ORCHARD; i++)
        CHECK(list_is_whole((node *)(values[i] - 5), ORCHARD_LENGTH));
}

int main(void)
{
    tap_case("helpers mark while the program does nothing of Brink's", "gc_threads=2,pause=1ms",
             marking_beside_program);
    mutators = 1;
    tap_case("pointers are moved about while a helper marks", "gc_threads=2,pause=1ms", mutating);
    mutators = 4;
    tap_case("and by four threads while eight mark", "gc_threads=9,pause=1ms", mutating);
    tap_case("minor collections are shared", "gc_threads=2", shared_minors);
    tap_case("among 64 threads too", "gc_threads=64", shared_minors);
    tap_case("a shared major collection finds just what is alive", "gc_threads=2", shared_major);
    tap_case("and does with 16 threads", "gc_threads=16", shared_major);
    tap_case("it follows tagged pointers into lists", "gc_threads=2", tagged_pointers_to_cells);
    tap_case("it goes through untyped objects to typed ones", "gc_threads=4", untyped_objects);
    tap_case("brink_collect leaves a large heap in place, unless it is sparse", "gc_threads=2",
             large_heap_shrinks);
    return tap_done();
}
