/* Bringing the heap into the middle of an incremental cycle, by counts and never by the clock. */
#ifndef TEST_CYCLE_H
#define TEST_CYCLE_H

#include "tap.h"
#include "trail.h"

/* A fixed nursery makes each step owe little, so that a cycle takes many on any machine. */
#define INCREMENTAL "pause=1ms,nursery=128K"

enum { FOREST_LISTS = 256, FOREST_LENGTH = 400 };

/* Live data for cycles to work on: lists whose heads are in a table, and an ever-changing one. */
static node **forest;
BRINK_ROOT(forest);
static node *recent;
BRINK_ROOT(recent);

static NOINLINE __attribute__((unused)) void forest_plant(void)
{
    forest = brink_new_pointers(FOREST_LISTS);
    for (size_t i = 0; i < FOREST_LISTS; i++)
        BRINK_SET(forest[i], list_new(FOREST_LENGTH));
}

static NOINLINE __attribute__((unused)) void forest_check(void)
{
    for (size_t i = 0; i < FOREST_LISTS; i++)
        CHECK_THAT(list_is_whole(forest[i], FOREST_LENGTH), "list %zu is broken", i);
}

/* Idle time of no length only starts a cycle that is nearly due, or takes the smallest step. */
static inline bool cycle_is_running(void)
{
    return brink_idle(0);
}

static NOINLINE __attribute__((unused)) void promote_some(void)
{
    recent = list_new(4000);
}

static inline void cycle_finish(void)
{
    while (brink_idle(1000000))
        continue;
}

/* Returns just after the flip, with nearly all tracing still to do. */
static inline void cycle_start(void)
{
    cycle_finish();
    const uint64_t steps = stats_now().incremental_steps;
    while (stats_now().incremental_steps == steps) {
        promote_some();
        clear_stack();
    }
    CHECK(cycle_is_running());
}

/* Allocation alone drives the present cycle to its end. */
static inline void cycle_outlast(void)
{
    const uint64_t majors = stats_now().major_collections;
    clear_stack();
    while (stats_now().major_collections == majors)
        make_garbage(64 * KIB);
}

/* The work was incremental, and the program did run into protected blocks. */
static inline void check_read_faults_taken(void)
{
    const struct brink_stats stats = stats_now();
    CHECK(stats.read_faults > 0 && stats.forced_completions == 0);
}

#endif
