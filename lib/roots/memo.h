/*
 * Scanning a range of ambiguous roots without repeating the last scan of it (Cheng, Harper and Lee,
 * section 5). This is what keeps a deep stack or a large global table from slowing every minor
 * collection.
 *
 * A word is resolved if no minor collection before the next major one needs to see it: it points at
 * nothing in the heap, at an ordinary old object, or at a sticky young one. A memo is a copy of the
 * range in which every word that is not resolved is saved as 0. The next scan skips each word that
 * equals its copy. That depends on values alone, so it is right whoever wrote to the range and
 * however control left it.
 */
#ifndef ROOTS_MEMO_H
#define ROOTS_MEMO_H

#include "heap/commit.h"
#include "roots/ambiguous.h"

/* A shorter range is scanned in less time than a memo would save. */
#define MIN_MEMO_BYTES (32 * KIB)

struct memo {
    struct buffer copy; /* it ends where the range ends */
    uint64_t generation;
    size_t pointers; /* the words that pointed into the heap, at the last scan that skipped none */
};

/* `memo` may be NULL. Precise roots inside the range are left out. */
void memo_scan(struct ambiguous_scan *scan, struct range range, struct memo *memo);

void memos_forget(void);

#endif
