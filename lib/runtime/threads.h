/*
 * Attaching and detaching threads, blocking calls, critical regions and coroutines. A thread must
 * be attached for as long as it holds pointers into the heap, so it detaches only after the
 * program's own key destructors have run.
 */
#ifndef RUNTIME_THREADS_H
#define RUNTIME_THREADS_H

#include <stdbool.h>

/* Once, as early as can be: makes the keys whose destructors detach threads. */
void threads_watch_exits(void);

/* Both need the lock. In between no thread is in a critical region, so the child of a fork gets no
 * object that was half-way through a change. */
void threads_before_fork(void);
void threads_after_fork(bool is_child);

#endif
