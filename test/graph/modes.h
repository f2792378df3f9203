/* The settings that the graph is run under. */
#ifndef GRAPH_MODES_H
#define GRAPH_MODES_H

#include "run.h"

struct mode {
    char options[256];
    struct workload workload;
};

/* Modes with fixed seeds. The first few make a short tour of the whole. */
enum { TOUR_MODES = 7 };
size_t modes_count(void);
struct mode mode_at(size_t index);

/* Any combination of options, decided by the seed. */
struct mode mode_from_seed(uint64_t seed);

#endif
