/* Running a program, or a function, once for each fault point. */
#ifndef RUNTIME_SWEEP_H
#define RUNTIME_SWEEP_H

#include <stdbool.h>

/* True in a process that a sweep has started, whose faults the sweep has chosen. */
bool sweep_is_running(void);

/* Returns in each child, to run the rest of the program. The parent exits when all have run. */
void sweep_program(const char *kinds);

#endif
