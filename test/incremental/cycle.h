/* Bringing the heap into the middle of an incremental cycle, by counts and never by the clock. */
#ifndef TEST_CYCLE_H
#define TEST_CYCLE_H

#include "tap.h"
#include "trail.h"

#include <stdio.h>

/* A fixed nursery makes each step owe little, so that a cycle takes many on any machine. */
#define MARKING "pause=1ms,nursery=128K,gc_threads=1"
#define COPYING MARKING ",major=copy"

/* Each check of the heap is slow, so there are fewer rounds. */
#define VERIFIED "verify=1,nursery=1M"

static bool cycles_copy = true;

/* One test for each kind of cycle. */
static inline void cycle_cases(const char *name, const char *more_options, void (*body)(void))
{
    for (int kind = 0; kind < 2; kind++) {
        char title[160];
        char options[160];
        cycles_copy = kind != 0;
        (void)snprintf(title, sizeof title, "%s (%s)", name, cycles_copy ? "copying" : "marking");
        (void)snprintf(options, sizeof options, "%s,%s", cycles_copy ? COPYING : MARKING,
                       more_options);
        tap_case(title, options, body);
    }
}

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

/* The program has run into protected blocks if cycles copy, and otherwise never. */
static inline void check_was_incremental(void)
{
    const struct brink_stats stats = stats_now();
    CHECK((stats.read_faults > 0) == cycles_copy && stats.forced_completions == 0);
}

#endif
