/*
 * Cycles: major collections that are done in steps, with the program running in between. The option
 * `pause` calls for them, and helpers may. Nothing outside this folder uses more of it than the
 * calls below, and the caller holds the world's lock.
 *
 * One kind marks in place, and learns of stores from the write barrier (marking_cycle.h). The other
 * copies (cycle.h), and protects pages to keep the program from seeing what it has not yet traced
 * (read_barrier.h). pacing.h decides how much each step does.
 */
#ifndef INCREMENTAL_INCREMENTAL_H
#define INCREMENTAL_INCREMENTAL_H

#include "heap/arena.h"
#include "heap/types.h"

/* Whether a cycle has begun and not ended. It needs no lock. */
bool incremental_is_active(void);
bool incremental_is_copying(void);

/* Whether the options call for cycles that copy, which need the fault handler. */
bool incremental_would_copy(void);

/* Whether the options and the heap's limit allow a cycle to begin, or to go on. */
bool incremental_can_begin(void);
bool incremental_has_room(void);

/* Before the minor collection of each pause. */
void incremental_note_progress(void);

/* These run inside a pause. The first two come straight after a minor collection, and `request` is
 * the size of the old object that is waiting, if any. */
void incremental_begin(void);
void incremental_step(size_t request);
void incremental_idle_step(uint64_t deadline);

/* Does all that is left of a cycle that copies, or gives up one that marks, which a whole major
 * collection must then follow. It is forced if that is for want of memory. */
void incremental_finish(bool is_forced);

/* Protects the blocks that are gray, or if it cannot, finishes the cycle. */
void incremental_protect(void);

/* The same, and then lets helpers go on marking. Every pause ends so. */
void incremental_end_pause(void);

/* These make a pause of their own. The program is about to touch a protected block, to hand an
 * object to the kernel, or to read a weak object. */
void incremental_open_block(struct block *block);
void incremental_keep_open(struct object *object);
void incremental_trace_weak(struct weak *weak);

/* How many times a block has been protected or opened. It needs no lock. */
uint64_t incremental_protection_changes(void);

#endif
