/* A heap that is large enough for helpers, and that they can share out. */
#ifndef TEST_ORCHARD_H
#define TEST_ORCHARD_H

#include "heap.h"
#include "tap.h"

enum { ORCHARD_LISTS = 4096, ORCHARD_LENGTH = 128 };

static node **orchard;
BRINK_ROOT(orchard);

static NOINLINE __attribute__((unused)) void orchard_plant(size_t lists)
{
    orchard = brink_new_pointers(lists);
    for (size_t i = 0; i < lists; i++)
        BRINK_SET(orchard[i], list_new(ORCHARD_LENGTH));
}

static NOINLINE __attribute__((unused)) void orchard_check(size_t lists)
{
    for (size_t i = 0; i < lists; i++)
        CHECK_THAT(list_is_whole(orchard[i], ORCHARD_LENGTH), "list %zu is broken", i);
}

/* Replaces lists until there have been so many more major collections. */
static inline void orchard_renew(uint64_t majors)
{
    majors += stats_now().major_collections;
    for (size_t i = 0; i % 64 != 0 || stats_now().major_collections < majors; i++)
        BRINK_SET(orchard[i * 61 % ORCHARD_LISTS], list_new(ORCHARD_LENGTH));
}

/* Needs the option pause. Returns in a cycle's first pause, with the helpers let loose. */
static inline void orchard_begin_cycle(void)
{
    while (brink_idle(1000000))
        continue;
    const uint64_t steps = stats_now().incremental_steps;
    for (size_t i = 0; stats_now().incremental_steps == steps; i++)
        BRINK_SET(orchard[i * 61 % ORCHARD_LISTS], list_new(ORCHARD_LENGTH));
}

#endif
