/* How much of a cycle each pause does. The caller holds the world's lock. */
#ifndef INCREMENTAL_PACING_H
#define INCREMENTAL_PACING_H

#include "trap/base.h"

/* Tracing and sweeping each end at the first of their two limits. */
struct step {
    uint64_t deadline;
    size_t traced_bytes; /* by the calling thread; with 0 there is no step */
    uint64_t sweep_deadline;
    size_t swept_bytes;
};

void pacing_begin(void);

/* Before the minor collection of each pause. */
void pacing_note_progress(void);

/* After it. `request` is the size of the old object that is waiting, if any. */
struct step pacing_marking_step(size_t request);
struct step pacing_copying_step(size_t request, bool is_all_traced);

struct step pacing_idle_step(uint64_t deadline);
uint64_t pacing_fault_deadline(void);

/* A cycle that copies has traced so much, in a step or a fault. */
void pacing_note_copied(size_t bytes);

#endif
