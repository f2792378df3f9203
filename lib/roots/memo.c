#include "roots/memo.h"

#include "roots/precise.h"
#include "trap/tools.h"

#include <string.h>

/* A shorter range is scanned in less time than a memo would save. */
#define MIN_MEMO_BYTES (32 * KIB)

/* The newest frames change between any two collections. */
#define ACTIVE_BYTES (4 * KIB)

static uint64_t generation = 1;

/* The copy of the word at the range's end, or NULL to scan without a memo. */
static uintptr_t *prepare(struct memo *memo, size_t bytes)
{
    if (commit.refused || commit.bytes + 2 * bytes > commit.limit || memo->copy.bytes < bytes ||
        memo->copy.bytes / 4 > bytes) {
        buffer_free(&memo->copy);
        /* Near a limit the heap needs the memory more. */
        if (commit.refused || commit.bytes + 4 * bytes > commit.limit ||
            !buffer_reserve(&memo->copy, bytes + bytes / 4))
            return NULL;
    } else if (memo->generation != generation) {
        memset(memo->copy.memory, 0, memo->copy.bytes);
    }
    memo->generation = generation;
    return (uintptr_t *)((char *)memo->copy.memory + memo->copy.bytes);
}

void memo_scan(struct ambiguous_scan *scan, struct range range, struct memo *memo)
{
    if (range.start >= range.end)
        return;
    range = (struct range){align_down(range.start, WORD_BYTES), align_up(range.end, WORD_BYTES)};
    const size_t ambiguous_bytes = range_bytes(range) - precise_bytes_in(range);
    scan->root_bytes += ambiguous_bytes;
    uintptr_t *copy_end = NULL;
    if (memo != NULL && scan->uses_memos && scan->fake_stack == NULL && !tools_in_valgrind()) {
        /* A copy of a range that is mostly precise roots would be mostly waste. */
        if (ambiguous_bytes >= larger(MIN_MEMO_BYTES, range_bytes(range) / 2))
            copy_end = prepare(memo, range_bytes(range));
        else
            buffer_free(&memo->copy);
    }
    const uintptr_t memo_start = copy_end != NULL ? range.start + ACTIVE_BYTES : range.end;
    for (struct range part; precise_next_gap(&range, &part);) {
        const uintptr_t split = smaller(larger(part.start, memo_start), part.end);
        const bool is_split = copy_end != NULL && split != part.end;
        /* The two overlap by a word, so that no unaligned value falls between them. */
        if (split != part.start)
            ambiguous_scan_range(scan, (struct range){part.start, split + is_split * WORD_BYTES});
        if (!is_split)
            continue;
        uintptr_t *saved = copy_end - (range.end - split) / WORD_BYTES;
        ambiguous_scan_changes(scan, (struct range){split, part.end}, saved);
        /* The split moves with the stack's top, and the value across it has not been resolved. */
        saved[-1] = saved[0] = 0;
    }
}

void memos_forget(void)
{
    generation++;
}
