/* How incremental cycles advance, and what the program sees meanwhile. */
#include "cycle.h"

#include "crew.h"

#include <sys/wait.h>
#include <unistd.h>

static void reading(void)
{
    static trail *mine;
    forest_plant();
    for (int round = 0; round < 2; round++) {
        mine = trail_new();
        cycle_start();
        const uint64_t faults = stats_now().read_faults;
        forest_check();
        CHECK(stats_now().read_faults > faults);
        cycle_outlast();
        trail_check_moved(mine);
    }
    check_was_incremental();
}

static void off_by_default(void)
{
    forest_plant();
    churn();
    CHECK(!brink_idle(1000000));
    CHECK(stats_now().incremental_steps == 0 && stats_now().read_faults == 0);
}

static void turned_on_by_init(void)
{
    CHECK(brink_init(COPYING) == 0);
    reading();
}

static void paced_by_allocation(void)
{
    forest_plant();
    cycle_start();
    const struct brink_stats before = stats_now();
    cycle_outlast();
    const struct brink_stats after = stats_now();
    CHECK(after.incremental_steps >= before.incremental_steps + 10);
    CHECK(after.minor_collections >= before.minor_collections + 10);
    CHECK((after.copied_bytes - before.copied_bytes >
           FOREST_LISTS * FOREST_LENGTH * sizeof(node) / 2) == cycles_copy);
    CHECK(after.forced_completions == 0);
    forest_check();
}

static void idle_time(void)
{
    forest_plant();
    cycle_start();
    const struct brink_stats before = stats_now();
    cycle_finish();
    const struct brink_stats after = stats_now();
    CHECK(after.major_collections == before.major_collections + 1);
    CHECK(after.allocated_bytes == before.allocated_bytes);
    forest_check();
    CHECK(stats_now().read_faults == after.read_faults);
}

static void collect_during_cycle(void)
{
    forest_plant();
    cycle_start();
    brink_collect_young();
    CHECK(cycle_is_running());
    brink_collect();
    CHECK(!cycle_is_running() && stats_now().forced_completions == 0);
    forest_check();
}

static node *node_at(node *list, size_t steps)
{
    while (steps-- != 0)
        list = list->left;
    return list;
}

/* Moves the only pointer to each tail from a place that the cycle may not have reached to one that
 * it may have done with, and hangs a young object there. */
static NOINLINE void swap_tails(size_t first, size_t second, size_t depth)
{
    node *one = node_at(forest[first], depth);
    node *other = node_at(forest[second], depth);
    node *tail = one->left;
    BRINK_SET(one->left, other->left);
    BRINK_SET(other->left, tail);
    CHECK(one->right == NULL || list_is_whole(one->right, 20));
    BRINK_SET(one->right, list_new(20));
}

static size_t mutators = 1;

static void mutate(size_t index)
{
    const size_t share = FOREST_LISTS / mutators;
    const uint64_t majors = stats_now().major_collections;
    CHECK(brink_thread_attach() == 0);
    for (size_t i = 0; stats_now().major_collections < majors + 2; i++) {
        swap_tails(index * share + i % share, index * share + i * 7 % share,
                   i * 13 % FOREST_LENGTH);
        if (i % 4 == 0)
            BRINK_SET(forest[index * share + i / 4 * 5 % share], list_new(FOREST_LENGTH));
    }
}

static void mutating(void)
{
    forest_plant();
    cycle_start();
    crew_run(mutators, mutate);
    forest_check();
    check_was_incremental();
}

static void read_forest(size_t index)
{
    CHECK(brink_thread_attach() == 0);
    if (index == 0)
        brink_critical_begin();
    forest_check();
    if (index == 0)
        brink_critical_end();
    make_garbage(256 * KIB);
}

static void threads_fault_together(void)
{
    forest_plant();
    for (int round = 0; round < 3; round++) {
        cycle_start();
        crew_run(4, read_forest);
    }
    check_was_incremental();
}

static void forking(void)
{
    int status = 0;
    forest_plant();
    cycle_start();
    const pid_t child = fork();
    CHECK(child >= 0);
    forest_check();
    cycle_outlast();
    forest_check();
    check_was_incremental();
    CHECK(child == 0 || (waitpid(child, &status, 0) == child && status == 0));
}

int main(void)
{
    tap_case("reading a cycle's unscanned blocks faults and goes on", COPYING, reading);
    tap_case("without the option or helpers nothing is incremental", "gc_threads=1",
             off_by_default);
    tap_case("brink_init can turn it on", "", turned_on_by_init);
    cycle_cases("allocation paces a cycle, and minor collections go on", "", paced_by_allocation);
    cycle_cases("idle time alone finishes a cycle", "", idle_time);
    cycle_cases("brink_collect finishes a cycle, and brink_collect_young does not", VERIFIED,
                collect_during_cycle);
    cycle_cases("both sides of a fork carry a cycle on", "", forking);
    tap_case("threads fault on the same blocks", COPYING, threads_fault_together);
    cycle_cases("pointers are moved about during cycles", VERIFIED, mutating);
    mutators = 4;
    cycle_cases("four threads move pointers about during cycles", "", mutating);
    return tap_done();
}
