/*
 * One incremental major collection (Baker; Cheadle and others).
 *
 * It begins by tracing the roots one level deep, which is called the flip. From then on the program
 * holds only pointers to objects that the cycle has reached, because any block with other pointers
 * in it is protected. Whatever the program allocates or promotes meanwhile counts as alive. The
 * cycle ends when nothing is gray, and is then swept like any major collection.
 *
 * Minor collections go on as usual, with their own tracer. All of this runs with the world stopped.
 */
#ifndef INCREMENTAL_CYCLE_H
#define INCREMENTAL_CYCLE_H

#include "heap/arena.h"
#include "heap/types.h"
#include "policy/schedule.h"

bool cycle_is_active(void);

/* Gets the memory for the cycles' tracer, the first time. False if there is none. */
bool cycle_prepare(void);

/* Straight after a minor collection. */
void cycle_begin(struct major_style style);

/* Traces until the clock passes `deadline` or about `bytes` are done, and returns how many were. */
size_t cycle_step(uint64_t deadline, size_t bytes);

/* Running totals, over all cycles: of the bytes copied, and of those copied or marked. */
uint64_t cycle_copied_bytes(void);
size_t cycle_traced_bytes(void);

/* A step has found nothing left to trace. */
bool cycle_is_traced(void);

/* Makes the block safe for the program to touch, tracing on from it until `deadline`. */
void cycle_open_block(struct block *block, uint64_t deadline);

/* The object will not be protected again in this cycle. */
void cycle_keep_open(struct object *object);

/* The program is about to read a weak object, so its key and value count as reached. */
void cycle_trace_weak(struct weak *weak);

/* Traces all that is left, and frees the rest. */
struct outcome cycle_end(void);

#endif
