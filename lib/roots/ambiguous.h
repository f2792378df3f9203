/*
 * Searching memory for anything that may be a pointer into the heap. Three forms are found:
 *
 * - An aligned word.
 * - Eight bytes at any other offset. A program may pack its structs, and clang copies the end of an
 *   ordinary struct to a temporary that is not aligned as the struct was.
 * - An aligned word as setjmp scrambles it.
 */
#ifndef ROOTS_AMBIGUOUS_H
#define ROOTS_AMBIGUOUS_H

#include "trap/base.h"

struct ambiguous_word {
    uintptr_t address; /* without a tag; in or near the heap */
    uintptr_t where;
    bool is_memoised;
};

struct ambiguous_scan {
    /* Returns whether the word is resolved, as memo.h defines that. */
    bool (*consider)(struct ambiguous_word word);
    bool uses_memos;
    void *fake_stack;
    size_t root_bytes;    /* in all */
    size_t scanned_bytes; /* not skipped */
    size_t found;         /* values that may point into the heap */
};

/* Before the first scan. */
void ambiguous_start(void);

/* The range's ends are multiples of a word. */
void ambiguous_scan_range(struct ambiguous_scan *scan, struct range range);

/* The same, for a range that has a copy at `saved`. It skips the words that equal their copies, and
 * leaves in the copy only those that are resolved. */
void ambiguous_scan_changes(struct ambiguous_scan *scan, struct range range, uintptr_t *saved);

bool ambiguous_is_near_heap(uintptr_t address, size_t distance);

/* One value, which is or was at `where`. */
void ambiguous_consider(struct ambiguous_scan *scan, uintptr_t value, uintptr_t where);

#endif
