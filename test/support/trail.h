/* A list that shows by itself whether it was a root: its links remember where they were born, and
 * only a collector that reaches them moves them. */
#ifndef TEST_TRAIL_H
#define TEST_TRAIL_H

#include "heap.h"

typedef struct trail {
    struct trail *next;
    long key;
    struct hidden birthplace;
} trail;
BRINK_TYPE(trail, next);

/* The result is the only pointer to it: none is left in the dead part of the stack. */
trail *trail_new(void);

/* Fails the case unless every link is there. */
void trail_check_whole(const trail *first);

/* The same, and most links have moved. Stale words may have pinned a few. */
void trail_check_moved(const trail *first);

/* Minor and major collections, and new objects over whatever they freed. Cheaper than churn. */
void collect_and_overwrite(void);

/* Fails the case if this build allocates by traps and none has fired. */
void check_traps_fired(void);

#endif
