/* The things that a pause can do, each with its verification, its accounts and its event. */
#ifndef COLLECT_PHASES_H
#define COLLECT_PHASES_H

#include "collect/major.h"
#include "observe/events.h"

struct phase {
    uint64_t began_ns;
    uint64_t copied_before;
};

struct phase phase_begin(void);

/* Returns how long it took. */
uint64_t phase_end(struct phase phase, enum brink_event_kind kind, size_t copied_bytes);

/* Ends a part of an incremental cycle that was not its last. */
void phase_end_step(struct phase phase);

/* Takes the threads' runs and stores. Before a minor or major collection. */
void phase_prepare(void);

void phase_minor(void);
void phase_major(struct major_style style, size_t request, bool shrinks_at_once);
void phase_end_cycle(bool is_forced);

/* Protects what the pause has left gray, or if it cannot, ends the cycle. */
void phase_close_shield(void);

#endif
