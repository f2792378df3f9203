/*
 * The lazy sweep that ends a marking cycle. It goes down the arena, a few blocks in each pause, and
 * turns each one's marks (heap/marks.h) into its starts. Until then the block's dead objects are
 * still there, and nothing is allocated in it.
 */
#ifndef INCREMENTAL_SWEEP_H
#define INCREMENTAL_SWEEP_H

#include "policy/schedule.h"

/* In the pause in which marking has ended. */
void sweep_begin(void);

/* Stops at the deadline, or after about `bytes` of blocks. True once all is swept, and `outcome`
 * then says what was alive. */
bool sweep_until(uint64_t deadline, size_t bytes, struct outcome *outcome);

#endif
