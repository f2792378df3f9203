/*
 * The life of the process: starting the heap, forking and exiting. The heap starts when the first
 * thread attaches, so a program needs no set-up call. Brink's locks are held across a fork, so the
 * child gets a whole heap.
 */
#ifndef RUNTIME_START_H
#define RUNTIME_START_H

#include <stdbool.h>

/* Both need the lock. A start that fails leaves nothing behind, and may be tried again. */
bool heap_start(void);
bool heap_is_started(void);

/* Without the lock. Has Brink hear of forks and of threads that end. */
void process_add_handlers(void);

bool process_is_exiting(void);

#endif
