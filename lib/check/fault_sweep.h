/* The fault sweep: running a program, or a function, once for each point at which a fault can be
 * injected. Each run is a forked child. The parent judges how it ended and prints TAP. */
#ifndef CHECK_FAULT_SWEEP_H
#define CHECK_FAULT_SWEEP_H

#include <stdbool.h>

/* True in a process that a sweep has started, whose faults the sweep has chosen. */
bool fault_sweep_is_running(void);

/* Returns in each child, to run the rest of the program. The parent exits when all have run. */
void fault_sweep_program(const char *kinds);

#endif
