#include "roots/memo.h"

#include "roots/precise.h"
#include "trap/tools.h"

#include <string.h>

/* A longer range with fewer pointers than one in so many bytes is mostly plain data, such as a
 * static array of numbers. A memo of it would double its size and save little. Nor may it count in
 * full as roots, which would make the nursery several times its size. */
#define LONG_RANGE_BYTES (4 * MIB)
enum { BYTES_PER_POINTER = 512, PLAIN_DATA_DISCOUNT = 32 };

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
    const bool is_plain_data = memo != NULL && ambiguous_bytes > LONG_RANGE_BYTES &&
                               memo->copy.bytes == 0 &&
                               memo->pointers < ambiguous_bytes / BYTES_PER_POINTER;
    const size_t found_before = scan->found;
    scan->root_bytes +=
        is_plain_data ? LONG_RANGE_BYTES + ambiguous_bytes / PLAIN_DATA_DISCOUNT : ambiguous_bytes;
    uintptr_t *copy_end = NULL;
    if (memo != NULL && scan->uses_memos && scan->fake_stack == NULL && !tools_in_valgrind()) {
        /* A copy of a range that is mostly precise roots would be mostly waste. */
        if (!is_plain_data && ambiguous_bytes >= larger(MIN_MEMO_BYTES, range_bytes(range) / 2))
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
    if (memo != NULL && copy_end == NULL)
        memo->pointers = scan->found - found_before;
}

void memos_forget(void)
{
    generation++;
}
