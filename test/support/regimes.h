/* Running one case under copying, compaction, pins, threads and both kinds of cycle. */
#ifndef TEST_REGIMES_H
#define TEST_REGIMES_H

#include "tap.h"
#include "witness.h"

/* One test for each regime. */
void regimes_case(const char *name, void (*body)(void));

/* Says that the object is to stay alive. The regime of pins then pins one in five for good. */
void *regime_keep(void *object);

/* Collects as the regime does, until all that was dead beforehand has been found. */
void regime_collect(void);

bool regime_moves_old_objects(void);

/* Checks that enough of `count` objects have moved, given the pins that there may be. */
#define CHECK_MOST_MOVED(moved, count) \
    CHECK_THAT((moved) >= (size_t)(count) / 4 * 3, "only %zu moved", (size_t)(moved))

#endif
