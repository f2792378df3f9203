/*
 * Scanning a range of ambiguous roots, and reusing the last scan of it (Cheng, Harper and Lee,
 * section 5).
 *
 * A memo is a saved copy of the range that holds a word only if the word is resolved: it can matter
 * to no minor collection before the next major one. Any other word is saved as 0. A word that
 * equals its copy is skipped. That depends on values alone, so it is right whoever wrote to the
 * range and however control left it.
 */
#ifndef ROOTS_MEMO_H
#define ROOTS_MEMO_H

#include "heap/commit.h"
#include "roots/ambiguous.h"

struct memo {
    struct buffer copy; /* it ends where the range ends */
    uint64_t generation;
};

/* `memo` may be NULL. Precise roots inside the range are left out. */
void memo_scan(struct ambiguous_scan *scan, struct range range, struct memo *memo);

void memos_forget(void);

#endif
