/* A pause: the world is stopped, signals are held, and the work runs on the collector's own stack,
 * since the thread's may be nearly full and its signal stack tiny. */
#ifndef COLLECT_PAUSE_H
#define COLLECT_PAUSE_H

#include "trap/base.h"

bool pause_start(void);

enum pause_kind {
    PAUSE_FOR_ROOTS, /* no thread may be inside a critical region */
    PAUSE_FOR_ACCESS /* only the heap's protection changes */
};

/* The caller holds the world's lock. For PAUSE_FOR_ROOTS it is attached, and the lock may be
 * dropped and taken again before the work begins. */
void pause_run(enum pause_kind kind, void (*work)(void *data), void *data);

/* Returns once each critical region that was open has ended. It may let go of the lock meanwhile.
 */
void pause_await_critical_regions(void);

bool pause_is_running(void);

/* When the current pause began, and when the one before it ended. */
uint64_t pause_began_ns(void);
uint64_t pause_last_ended_ns(void);

#endif
