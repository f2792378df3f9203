/* The life of the process: the heap's start, fork and exit. */
#ifndef RUNTIME_START_H
#define RUNTIME_START_H

#include <stdbool.h>

/* Both need the lock. A start that fails leaves nothing behind, and may be tried again. */
bool heap_start(void);
bool heap_is_started(void);

/* Without the lock. */
void process_watch_forks(void);

bool process_is_exiting(void);

#endif
