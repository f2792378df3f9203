/*
 * The way into the collector. One collection, from start to end:
 *
 * 1. A thread has spent the nursery's budget, or wants an old object for which there is no room, or
 *    the program has asked. The thread takes the world's lock and calls `collect`.
 * 2. The other threads are stopped, wherever they are (collect/pause.h).
 * 3. Their store buffers are emptied into the remembered set, and each gives up its run in the
 * nursery, unless it was interrupted and may be allocating there.
 * 4. The schedule says what kind is due (policy/schedule.h). Mostly that is a minor collection,
 * which promotes the live young objects (collect/minor.h). When the old generation has outgrown its
 * plan it is a major one (collect/major.h), or with `pause` or helpers perhaps a minor collection
 * and then one step of a major one (incremental/incremental.h).
 * 5. Either kind pins what the stacks, registers and globals point at, and then has a tracer find
 * and move the rest (trace/tracer.h).
 * 6. The schedule sets the next budget and gives idle memory back, and the threads go on.
 *
 * With verify=1 the whole heap is checked before and after. The caller of each function here holds
 * the world's lock, and is attached unless it is starting the heap.
 */
#ifndef DRIVER_COLLECT_H
#define DRIVER_COLLECT_H

#include "trap/base.h"

/* Gets the collector's own memory. False if there is none, and it may then be called again. */
bool collect_start(void);

enum collection {
    COLLECT_WHAT_IS_DUE,
    COLLECT_YOUNG,
    /* From here on, each is a major collection. */
    COLLECT_ALL, /* moving all that is worth it, and giving back all that is idle */
    COLLECT_COMPACTING,
    COLLECT_TO_MAKE_ROOM /* the last resort before memory runs out */
};

/* `request` is the size of the old object that is waiting, if any. */
void collect(enum collection collection, size_t request);

/* Counted. While collections are held, only those that the program asks for are run. */
void collect_hold(bool is_held);

/* One pause of incremental work, if there is any worth doing. It ends by `deadline`. */
void collect_when_idle(uint64_t deadline);

/* Counts an allocation for fault injection, and runs any collection that is planned for it. False
 * if the allocation is to fail. */
bool collect_injected_faults(void);

#endif
