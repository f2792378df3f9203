/* One run of the random-graph test, under the options in BRINK_OPTIONS. It goes in rounds: threads
 * start, share the graph and exit, and then the heap is compared with the model. A failure aborts.
 */
#ifndef GRAPH_RUN_H
#define GRAPH_RUN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

enum { MAX_THREADS = 64 };

struct workload {
    uint64_t seed;
    uint64_t operations;
    uint64_t threads;
    uint64_t words;       /* the size that the graph is cut back to */
    const char *expected; /* tallies that must not stay 0, with commas between */
    bool mostly_sprints;  /* the fast paths get nearly all the time */
    bool is_stepped;      /* threads are stopped at chosen instructions: see steps.h */
    bool has_untyped;     /* objects with ambiguous words, which end incremental cycles */
    bool is_swept;        /* running out of memory gets the default report, and nothing forks */
};

void run_workload(const struct workload *workload);

/* A child that dies with its parent, so that none that hangs is left behind. */
pid_t run_fork(void);

/* The parts of a run, for a fuzzer to drive. */
void run_begin(size_t words);
void run_end_round(size_t words);
void run_end(void);

#endif
