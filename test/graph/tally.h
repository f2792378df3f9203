/* Failing, and counting what a run has done, so that it can be required to have done it. */
#ifndef GRAPH_TALLY_H
#define GRAPH_TALLY_H

#include <stdint.h>

/* Aborts, because a sweep takes any exit status for an answer to the fault that it injected. */
#define REQUIRE(condition, ...) ((condition) ? (void)0 : run_fail(__FILE__, __LINE__, __VA_ARGS__))

_Noreturn void run_fail(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

enum tally {
    TALLY_OPERATIONS,
    TALLY_OBJECTS,
    TALLY_MOVES,
    TALLY_SHORT_CIRCUITS,
    TALLY_CLEARINGS,
    TALLY_FINALIZERS,
    TALLY_REFUSALS,
    TALLY_TRAPS,
    TALLY_MINORS,
    TALLY_MAJORS,
    TALLY_COMPACTIONS,
    TALLY_STEPS,
    TALLY_READ_FAULTS,
    TALLY_STOPS,
    TALLY_INTERIORS,
    TALLY_UNTYPED,
    TALLY_FREES,
    TALLY_EXTENSIONS,
    TALLY_SHARED_MINORS,
    TALLY_SHARED_MAJORS,
    TALLY_CONCURRENT_BYTES,
    TALLY_KINDS
};

struct tallies {
    uint64_t of[TALLY_KINDS];
};

extern struct tallies tallies;

/* It grows with each operation. A parent that watches for a hang points it at shared memory. */
extern uint64_t *progress;

static inline uint64_t tally(enum tally kind)
{
    return __atomic_add_fetch(&tallies.of[kind], 1, __ATOMIC_RELAXED);
}

void tallies_take_from_collector(void);

/* Fails unless each tally that `names` mentions is above zero. Checked code is let off its traps.
 */
void tallies_require(const char *names);

void tallies_print(const struct tallies *counts);

#endif
