/*
 * A thread that was interrupted may be half-way through writing an object. Compilers split, merge
 * and reorder stores as they please, so any word of it may be half old and half new. The collector
 * must neither follow such a word nor change it, and three rules see to that:
 *
 * - The thread's newest object may not even be zeroed. For the length of the pause its header says
 *   that it has no pointers, and its words are ambiguous roots.
 * - Any other struct that the thread holds may be taking plain stores. What its slots point at is
 *   pinned, so no slot changes. A slot that holds no proper pointer is set aside: it reads as NULL
 *   until the pause ends.
 * - The same goes for the slots near each address in its registers, in any object. The thread may
 *   be clearing those with memset, or be half-way through copying them, with pieces of pointers in
 *   registers.
 *
 * BRINK_SET and brink_copy need none of this, because they store whole words.
 */
#ifndef COLLECT_INTERRUPTED_H
#define COLLECT_INTERRUPTED_H

#include "roots/ambiguous.h"

/* These come before and after the work of each pause. The second may open protected blocks. */
void interrupted_set_aside(bool searches_stacks);
void interrupted_put_back(void);

/* In between: passes on the words whose objects have to stay where they are. */
void interrupted_scan(struct ambiguous_scan *scan);

/* In the child of a fork. Other threads will never finish their stores, so the next pause clears
 * what they left half written. */
void interrupted_after_fork(bool had_other_threads);

#endif
