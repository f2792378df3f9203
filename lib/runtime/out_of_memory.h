/*
 * What happens when memory runs short, and then out. An allocation first tries ever harder
 * collections. If those fail it returns NULL, or calls the program's handler, or reports and
 * aborts. The heap is whole at each of those points.
 */
#ifndef RUNTIME_OUT_OF_MEMORY_H
#define RUNTIME_OUT_OF_MEMORY_H

#include "trap/base.h"

/* Ever harder collections, on behalf of one allocation. */
struct effort {
    size_t request; /* 0 for a young object */
    unsigned collections;
    bool has_compacted;
};

/* Needs the lock. Collects until there is some room, or returns false when no collection is left to
 * try. */
bool effort_make_room(struct effort *effort);

/* The same for an entry in one of Brink's own tables, where there is no way to return a failure.
 * When no collection is left it lets go of the lock, and calls the out-of-memory handler. */
void effort_insist(struct effort *effort);

/* Outside any signal handler, and without the lock. Returns true to try again, and false, with
 * errno set, only if `flags` has BRINK_IMPL_TRY. */
bool out_of_memory(size_t request, unsigned flags);

/* Reports the cause, if the system has refused memory for some reason other than having none. */
void out_of_memory_explain(void);

#endif
