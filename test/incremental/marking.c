/* What is special to cycles that mark in place. */
#include "cycle.h"

#include "mappings.h"

#include <stdlib.h>
#include <unistd.h>

enum { HOLDERS = 64, COPIES = 128 };

static void system_calls_never_fault(void)
{
    int ends[2];
    CHECK(pipe(ends) == 0);
    forest_plant();
    cycle_start();
    const size_t mappings = count_mappings();
    for (size_t i = 0; i < FOREST_LISTS; i++) {
        node *second = forest[i]->left;
        CHECK(write(ends[1], &second->key, sizeof(long)) == sizeof(long));
        CHECK(read(ends[0], &second->key, sizeof(long)) == sizeof(long));
    }
    CHECK(cycle_is_running() && count_mappings() <= mappings + 2);
    cycle_outlast();
    forest_check();
    check_was_incremental();
}

/* Only a long range that is full of pointers makes objects sticky. */
static node *volatile holders[COPIES * HOLDERS];
static brink_weak *watches[2 * HOLDERS];
BRINK_ROOT(watches);

/* Each holder is in a ring with an old list, and stays young. */
static NOINLINE void make_holders(void)
{
    for (size_t i = 0; i < HOLDERS; i++) {
        holders[i] = list_new(1);
        BRINK_SET(holders[i]->right, list_new(100));
        BRINK_SET(holders[i]->right->right, holders[i]);
        BRINK_SET(forest[i]->right, holders[i]);
        watches[2 * i] = brink_weak_new(holders[i]);
        watches[2 * i + 1] = brink_weak_new(holders[i]->right);
    }
    for (size_t i = HOLDERS; i < COPIES * HOLDERS; i++)
        holders[i] = holders[i % HOLDERS];
    for (int i = 0; i < 3; i++)
        brink_collect_young();
    for (size_t i = 0; i < COPIES * HOLDERS; i++)
        holders[i] = NULL;
    for (size_t i = 1; i < HOLDERS; i += 2)
        BRINK_SET(forest[i]->right, NULL);
    brink_collect_young();
    CHECK_THAT(stats_now().pinned_objects >= HOLDERS, "the holders are not sticky");
}

static void young_survivors_have_to_be_reached(void)
{
    forest_plant();
    brink_collect();
    make_holders();
    cycle_start();
    cycle_outlast();
    size_t lingering = 0;
    for (size_t i = 0; i < HOLDERS; i += 2) {
        CHECK(brink_weak_get(watches[2 * i]) == forest[i]->right);
        CHECK(list_is_whole(forest[i]->right->right, 100));
        lingering += brink_weak_get(watches[2 * i + 2]) != NULL ||
                     brink_weak_get(watches[2 * i + 3]) != NULL;
    }
    CHECK_THAT(lingering < HOLDERS / 8, "%zu dead holders outlasted the cycle", lingering);
    check_was_incremental();
}

static NOINLINE brink_weak *pin_one_for_all(void)
{
    node *pinned = list_new(1);
    brink_pin(pinned);
    for (size_t i = 0; i < FOREST_LISTS; i++)
        BRINK_SET(forest[i]->right, pinned);
    return brink_weak_new(pinned);
}

/* Each of its minor collections remembers the slots again, and so passes them to the marker. */
static void idle_time_of_no_length(void)
{
    forest_plant();
    brink_collect();
    cycle_start();
    brink_weak *watch = pin_one_for_all();
    clear_stack();
    for (size_t calls = 0; brink_idle(0); calls++)
        CHECK_THAT(calls < 10000, "the cycle does not end");
    CHECK(forest[0]->right == brink_weak_get(watch));
}

enum { COMB_WIDTH = 128 };

/* A row of the comb has the next row at each end, and a tooth of its own in each half. */
static void check_comb(void *object, void *data)
{
    size_t count = 0;
    for (void *const *row = object; row != NULL; row = row[0], count++)
        CHECK(list_is_whole(row[1], 1) && list_is_whole(row[COMB_WIDTH - 2], 2));
    CHECK(count == (uintptr_t)data);
}

static void **comb;
BRINK_ROOT(comb);

/* From whichever end it starts, marking goes down the spine and leaves most of each row waiting. */
static NOINLINE void make_comb(size_t count)
{
    for (size_t i = 0; i < count; i++) {
        node *const teeth[] = {list_new(1), list_new(2)};
        void **row = brink_new_pointers(COMB_WIDTH);
        for (size_t slot = 1; slot < COMB_WIDTH - 1; slot++)
            BRINK_SET(row[slot], teeth[slot >= COMB_WIDTH / 2]);
        BRINK_SET(row[0], comb);
        BRINK_SET(row[COMB_WIDTH - 1], comb);
        comb = row;
    }
    brink_finalize(comb, check_comb, (void *)count);
}

/* So near to the limit there is room for only a part of those. The cycle cannot be given up by the
 * time that it revives the comb. */
static void revival_outgrows_its_room(void)
{
    make_comb(22000);
    clear_stack();
    brink_collect();
    comb = NULL;
    clear_stack();
    const struct brink_stats before = stats_now();
    while (stats_now().major_collections == before.major_collections)
        promote_some();
    CHECK(stats_now().incremental_steps > before.incremental_steps);
    CHECK(stats_now().forced_completions == before.forced_completions);
    for (int i = 0; i < 50; i++)
        promote_some();
    CHECK(brink_run_finalizers() == 1);
}

static NOINLINE node *tree_new(int depth)
{
    node *root = BRINK_NEW(node);
    if (depth != 0) {
        root->left = tree_new(depth - 1);
        root->right = tree_new(depth - 1);
    }
    return root;
}

/* Each look at the roots uses up a pause, and finds a new tree that only they hold. */
static void slow_roots(void)
{
    enum { NUMBERS = 512 * KIB };
    long *numbers = malloc(NUMBERS * sizeof *numbers);
    CHECK(numbers != NULL && brink_root_add_range(numbers, NUMBERS * sizeof *numbers) == 0);
    for (long i = 0; i < NUMBERS; i++)
        numbers[i] = i;
    while (stats_now().major_collections < 3) {
        recent = tree_new(14);
        CHECK_THAT(stats_now().heap_bytes < 128 * MIB, "the cycle does not end");
    }
    check_was_incremental();
}

/* Each round promotes far more than a pause can mark. */
static void large_rounds(void)
{
    forest_plant();
    for (size_t i = 0; stats_now().major_collections < 4; i++) {
        BRINK_SET(forest[i % FOREST_LISTS], list_new(FOREST_LENGTH));
        CHECK_THAT(stats_now().heap_bytes < 96 * MIB, "the cycle does not end");
    }
    check_was_incremental();
    forest_check();
}

int main(void)
{
    cycles_copy = false;
    tap_case("no page is protected, and system calls can use any object", MARKING,
             system_calls_never_fault);
    tap_case("a cycle frees a sticky young object, and what only that holds", MARKING "," VERIFIED,
             young_survivors_have_to_be_reached);
    tap_case("the shortest idle steps end a cycle", MARKING ",reuse_stack=0",
             idle_time_of_no_length);
    tap_case("what a finalizer revives is all marked, with little room for the work",
             MARKING ",heap_limit=72M,gamma=2", revival_outgrows_its_room);
    tap_case("a cycle ends however long the roots take", "pause=100us,gc_threads=1", slow_roots);
    tap_case("and however much each round promotes", "pause=10us,nursery=2M,gc_threads=1",
             large_rounds);
    return tap_done();
}
