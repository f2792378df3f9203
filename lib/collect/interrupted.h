/*
 * A thread that was interrupted may be half-way through writing an object. Compilers split, merge
 * and reorder stores as they please, so any word of it may be half old and half new. The collector
 * must neither follow such a word nor change it, and two rules see to that:
 *
 * - The thread's newest object may not even be zeroed. For the length of the pause its header says
 *   that it has no pointers, and its words are ambiguous roots.
 * - Any other struct that the thread holds may be taking plain stores. What its slots point at is
 *   pinned, so no slot changes. A slot that holds no proper pointer is set aside: it reads as NULL
 *   until the pause ends.
 *
 * No other slot can be half written, because BRINK_SET and brink_copy store whole words.
 *
 * A copy may also be half done, with pieces of pointers in registers. So what the source points at
 * is pinned too.
 */
#ifndef COLLECT_INTERRUPTED_H
#define COLLECT_INTERRUPTED_H

#include "roots/ambiguous.h"

/* Round the work of each pause. */
void interrupted_set_aside(void);
void interrupted_put_back(void);

/* In between: passes on the words whose objects have to stay where they are. */
void interrupted_scan(struct ambiguous_scan *scan);

#endif
