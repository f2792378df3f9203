/* Pacing an incremental cycle, and the pauses that the program asks of one. The caller holds the
 * world's lock. */
#ifndef COLLECT_INCREMENTAL_H
#define COLLECT_INCREMENTAL_H

#include "heap/arena.h"
#include "heap/types.h"

/* These run inside a pause, straight after a minor collection but for the first two. */
bool incremental_can_begin(void);
bool incremental_has_room(void);
void incremental_begin(void);
void incremental_step(size_t request);

/* These make their own pause. */
void incremental_expose(struct block *block);
void incremental_expose_for_good(struct object *object);
void incremental_reach_through(struct weak *weak);

/* One pause of idle time, which ends by `deadline`. The caller is attached. */
void incremental_idle_step(uint64_t deadline);

#endif
