/* Starting the threads that help to collect, once the heap is large enough to gain by them. */
#ifndef RUNTIME_HELPERS_H
#define RUNTIME_HELPERS_H

#include <stdbool.h>

/* Whether the next call has anything to do. It needs no lock. */
bool runtime_helpers_are_due(void);

/* Without the lock, outside any signal handler, and on a thread that is attached. */
void runtime_start_helpers(void);

/* With the lock: when the last thread has detached, and in the child of a fork. */
void runtime_dismiss_helpers(void);
void runtime_forget_helpers(void);

#endif
