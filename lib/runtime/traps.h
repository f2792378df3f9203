/* The faults that are Brink's: its two probes, and touches of blocks that a cycle has protected. */
#ifndef RUNTIME_TRAPS_H
#define RUNTIME_TRAPS_H

#include <stdint.h>

/* Needs the lock. */
void traps_install(void);

/* Times some traps. 0 if the program has none. */
uint64_t traps_measure_ns(void);

#endif
