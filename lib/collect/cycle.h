/*
 * An incremental major collection. It begins with a flip, which deals with the roots at once. From
 * then on the program holds only pointers to objects that have been reached, and whatever it
 * allocates or promotes is alive for this cycle. All of this runs with the world stopped.
 */
#ifndef COLLECT_CYCLE_H
#define COLLECT_CYCLE_H

#include "collect/major.h"
#include "heap/arena.h"
#include "heap/types.h"

bool cycle_is_active(void);

/* Straight after a minor collection. */
void cycle_begin(struct major_style style);

/* Traces until the clock passes `deadline` or about `bytes` are done, and returns how many were. */
size_t cycle_step(uint64_t deadline, size_t bytes);

/* A count that grows with the bytes copied or marked. */
size_t cycle_traced_bytes(void);

/* A step has found nothing left. */
bool cycle_is_traced(void);

/* Makes the block safe for the program to touch, tracing on from it until `deadline`. */
void cycle_expose(struct block *block, uint64_t deadline);

/* The object will not be protected again in this cycle. */
void cycle_expose_for_good(struct object *object);

/* The program is about to read a weak object, so its key and value count as reached. */
void cycle_reach_through(struct weak *weak);

/* Needs no lock. False if a weak object's word can be handed to the program as it is. */
bool cycle_may_not_have_reached(uintptr_t word);

/* Traces all that is left, and frees the rest. */
struct outcome cycle_end(void);

#endif
