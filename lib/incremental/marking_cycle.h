/*
 * A major collection that marks in place while the program runs.
 *
 * 1. It begins after a minor collection. The barrier starts to record every store to an old object,
 * and the marker (trace/marker.h) is given the roots.
 * 2. Helpers mark while the program runs, or each pause does a step. Each minor collection passes
 * the recorded stores on, so a pointer that is put in an object that has been scanned is still
 * seen.
 * 3. When the marker runs out of work in a pause, it is given the roots again. If it runs out once
 * more in the same pause, all that is alive has been marked. Weak objects and finalizers are then
 * dealt with.
 * 4. The blocks are swept a few at a time. Allocation meanwhile uses only those that have been.
 *
 * New old objects start unmarked, and are found like any other. The young objects that survive from
 * before the cycle stay where they are until marking ends, and have to be reached. They stop being
 * sticky, and the marker finds the slots that then have to be remembered. Later survivors count as
 * roots. A young object has no barrier, so those that are alive are scanned again with the roots.
 *
 * Everything here runs in a pause, straight after a minor collection.
 */
#ifndef INCREMENTAL_MARKING_CYCLE_H
#define INCREMENTAL_MARKING_CYCLE_H

#include "incremental/pacing.h"
#include "policy/schedule.h"

bool marking_cycle_is_active(void);

/* The marker must have been begun. */
void marking_cycle_begin(void);

/* True once the cycle is over, and `outcome` is then filled in. */
bool marking_cycle_step(struct step step, struct outcome *outcome);

/* Needs no minor collection before it, but a whole major one after. */
void marking_cycle_abandon(void);

#endif
