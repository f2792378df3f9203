/*
 * A read barrier made of page protection (Appel, Ellis and Li).
 *
 * Between the pauses of an incremental cycle, every block that has gray slots is protected. If the
 * program touches one it faults, and the handler traces that block and opens it. So the program
 * never sees a pointer that the tracer has not dealt with. Gray slots that cannot be protected are
 * traced before the pause ends. Blocks are opened only while the world is stopped.
 */
#ifndef INCREMENTAL_READ_BARRIER_H
#define INCREMENTAL_READ_BARRIER_H

#include "trace/tracer.h"

/* While it is off, no block may stay gray. */
void read_barrier_enable(bool is_enabled);

/* The program is waiting for this block, so it may not stay gray either. NULL for none. */
void read_barrier_exempt(const struct block *block);

/* True if the block can be protected, which it then will be if it is gray when the pause ends. */
bool read_barrier_cover(struct block *block);

/* Empties the tracer's stack, tracing only the slots that protection cannot cover. */
void read_barrier_spill_stack(struct tracer *tracer);

/* Protects the gray blocks that are open. False if one could not be, and the cycle has to finish.
 */
bool read_barrier_protect(void);

uint64_t read_barrier_changes(void);

#endif
