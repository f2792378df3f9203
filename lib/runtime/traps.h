/*
 * The faults that are Brink's. A probe is the load with which inline code tests for room, in the
 * nursery or in the store buffer, and it faults on the guard page when there is none. The handler
 * finds room, writes it into the probe's registers, and resumes after it. The other kind is a touch
 * of a block that an incremental cycle has protected. Every other fault is declined.
 */
#ifndef RUNTIME_TRAPS_H
#define RUNTIME_TRAPS_H

#include <stdint.h>

/* Needs the lock. */
void traps_install(void);

/* Times some traps. 0 if the program has none. */
uint64_t traps_measure_ns(void);

#endif
