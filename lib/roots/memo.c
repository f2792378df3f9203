#include "roots/memo.h"

#include "heap/arena.h"
#include "heap/nursery.h"
#include "heap/types.h"
#include "roots/precise.h"
#include "trap/tools.h"

#include <string.h>

/* A shorter range is scanned in less time than a memo would save. */
#define MIN_MEMO_BYTES (32 * KIB)

/* The newest frames change between any two collections. */
#define ACTIVE_BYTES (4 * KIB)

enum { LINE_WORDS = 8 };

static uint64_t generation = 1;

struct filter {
    uintptr_t address_mask;
    uintptr_t young_mask;
    uintptr_t young_base;
    uintptr_t arena_base;
    size_t arena_bytes;
};

static struct filter current_filter(void)
{
    const uintptr_t mask = types.tags_in_use ? ADDRESS_MASK | 7 : UINTPTR_MAX;
    return (struct filter){mask, nursery.mask | (mask & ~(ADDRESS_MASK | 7)), nursery.base,
                           arena.base, arena.reserved_bytes};
}

ALWAYS_INLINE bool may_point_into_heap(const struct filter *filter, uintptr_t word)
{
    return (word & filter->young_mask) == filter->young_base ||
           (word & filter->address_mask) - filter->arena_base <= filter->arena_bytes;
}

READS_ANY_MEMORY static void scan_words(struct ambiguous_scan *scan, const uintptr_t *words,
                                        size_t count, uintptr_t where)
{
    const struct filter filter = current_filter();
    for (size_t i = 0; i < count; i++) {
        const uintptr_t word = words[i];
        if (UNLIKELY(may_point_into_heap(&filter, word)))
            scan->consider(
                (struct ambiguous_word){word & filter.address_mask, where + i * WORD_BYTES, false});
    }
    scan->scanned_bytes += count * WORD_BYTES;
}

/* Valgrind would report each use of a word that the program never wrote, and the program's own
 * mistakes must stay visible, so a copy is declared defined and scanned in its place. */
READS_ANY_MEMORY static void scan_copies(struct ambiguous_scan *scan, struct range range)
{
    uintptr_t words[256];
    for (uintptr_t at = range.start; at < range.end; at += sizeof words) {
        const size_t count = smaller(sizeof words, range.end - at) / WORD_BYTES;
        tools_quiet(true);
        for (size_t i = 0; i < count; i++)
            words[i] = ((const volatile uintptr_t *)at)[i];
        tools_quiet(false);
        tools_declare_defined((uintptr_t)words, sizeof words);
        scan_words(scan, words, count, at);
    }
}

READS_ANY_MEMORY static void scan_fake_frames(struct ambiguous_scan *scan, struct range range)
{
    struct range frame;
    for (const uintptr_t *word = (const uintptr_t *)range.start; (uintptr_t)word < range.end;
         word++)
        if (tools_fake_frame(scan->fake_stack, *word, &frame))
            memo_scan(&(struct ambiguous_scan){.consider = scan->consider}, frame, NULL);
}

READS_ANY_MEMORY static void scan_changes(struct ambiguous_scan *scan, const uintptr_t *words,
                                          uintptr_t *saved, size_t count)
{
    const struct filter filter = current_filter();
    for (size_t i = 0; i < count; i++) {
        const uintptr_t word = words[i];
        if (word == saved[i])
            continue;
        const struct ambiguous_word root = {word & filter.address_mask, (uintptr_t)&words[i], true};
        saved[i] = !may_point_into_heap(&filter, word) || scan->consider(root) ? word : 0;
    }
    scan->scanned_bytes += count * WORD_BYTES;
}

READS_ANY_MEMORY static void scan_lines(struct ambiguous_scan *scan, const uintptr_t *words,
                                        uintptr_t *saved, size_t count)
{
    typedef uintptr_t pair __attribute__((vector_size(16), aligned(8)));
    size_t i = 0;
    for (; i + LINE_WORDS <= count; i += LINE_WORDS) {
        const pair *now = (const pair *)(words + i);
        const pair *then = (const pair *)(saved + i);
        const pair change =
            (now[0] ^ then[0]) | (now[1] ^ then[1]) | (now[2] ^ then[2]) | (now[3] ^ then[3]);
        if (UNLIKELY((change[0] | change[1]) != 0))
            scan_changes(scan, words + i, saved + i, LINE_WORDS);
    }
    scan_changes(scan, words + i, saved + i, count - i);
}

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

static void scan_plainly(struct ambiguous_scan *scan, struct range range)
{
    if (tools_in_valgrind())
        scan_copies(scan, range);
    else
        scan_words(scan, (const uintptr_t *)range.start, range_bytes(range) / WORD_BYTES,
                   range.start);
    if (scan->fake_stack != NULL)
        scan_fake_frames(scan, range);
}

void memo_scan(struct ambiguous_scan *scan, struct range range, struct memo *memo)
{
    range = (struct range){align_up(range.start, WORD_BYTES), align_down(range.end, WORD_BYTES)};
    if (range.start >= range.end)
        return;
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
        scan_plainly(scan, (struct range){part.start, split});
        if (copy_end != NULL && split != part.end)
            scan_lines(scan, (const uintptr_t *)split, copy_end - (range.end - split) / WORD_BYTES,
                       (part.end - split) / WORD_BYTES);
    }
}

void memos_forget(void)
{
    generation++;
}
