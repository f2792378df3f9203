/*
 * A pause: every other attached thread is stopped while the collector works. The caller's signals
 * are blocked, and the work runs on the collector's own stack, since the thread's may be nearly
 * full and its signal stack tiny.
 *
 * A stopped thread may be half-way through a store. The pause hides such stores from the work, and
 * puts them back afterwards (interrupted.h).
 */
#ifndef COLLECT_PAUSE_H
#define COLLECT_PAUSE_H

#include "brink.h"
#include "trap/base.h"

/* False without memory. It may be called again. */
bool pause_start(void);

enum pause_kind {
    PAUSE_FOR_ROOTS, /* no thread may be inside a critical region */
    PAUSE_FOR_ACCESS /* it scans no roots, and moves nothing that the program can see */
};

struct pause {
    enum pause_kind kind;
    void (*work)(void *data);
    void *data;
    void (*before_resuming)(void); /* runs last, when nothing more will touch the heap */
};

/* The caller holds the world's lock. For PAUSE_FOR_ROOTS it is attached, and the lock may be
 * dropped and taken again before the work begins. */
void pause_run(struct pause pause);

/* Tells the counters, the log and the callback of a part of this pause that has just ended. */
void pause_note_event(enum brink_event_kind kind, uint64_t began_ns, size_t copied_bytes);

/* Returns once each critical region that was open has ended. It may let go of the lock meanwhile.
 */
void pause_await_critical_regions(void);

bool pause_is_running(void);

/* When the current pause began, and when the one before it ended. */
uint64_t pause_began_ns(void);
uint64_t pause_last_ended_ns(void);

#endif
