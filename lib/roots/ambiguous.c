#include "roots/ambiguous.h"

#include "heap/arena.h"
#include "heap/nursery.h"
#include "heap/types.h"
#include "trap/jump_buffer.h"
#include "trap/report.h"
#include "trap/tools.h"

#include <string.h>

/* A long range is scanned in pieces, so that the second pass over each finds it in the cache. */
enum { LINE_WORDS = 8, PIECE_WORDS = 128 };
#define LINE_BYTES (LINE_WORDS * WORD_BYTES)

typedef uintptr_t word_pair __attribute__((vector_size(16), aligned(1), may_alias));
typedef uint16_t short_vector __attribute__((vector_size(16), aligned(1), may_alias));
typedef int16_t signed_vector __attribute__((vector_size(16)));

static struct scrambling scrambling NOT_A_ROOT;

/* What a scan keeps in registers. */
struct filter {
    uintptr_t address_mask;
    uintptr_t young_mask;
    uintptr_t young_base;
    uintptr_t arena_base;
    size_t arena_bytes;
    /* Bits 32 to 47 of every address in the heap are within `high_span` of `high_base`. */
    uint16_t high_base;
    uint16_t high_span;
    struct scrambling scrambling;
};

void ambiguous_start(void)
{
    if (!scrambling_discover(&scrambling))
        report("warning: setjmp hides a register in a way that Brink does not know; compile the "
               "code that calls it with -fno-omit-frame-pointer");
}

static struct filter current_filter(void)
{
    const uintptr_t mask = types.tags_in_use ? ADDRESS_MASK | 7 : UINTPTR_MAX;
    const uintptr_t low = smaller(nursery.base, arena.base) >> 32;
    const uintptr_t high =
        larger(nursery.base + nursery.zone_bytes - 1, arena.base + arena.reserved_bytes - 1) >> 32;
    return (struct filter){.address_mask = mask,
                           .young_mask = nursery.mask | (mask & ~(ADDRESS_MASK | 7)),
                           .young_base = nursery.base,
                           .arena_base = arena.base,
                           .arena_bytes = arena.reserved_bytes,
                           .high_base = (uint16_t)low,
                           .high_span = (uint16_t)(high - low),
                           .scrambling = scrambling};
}

ALWAYS_INLINE bool may_point_into_heap(const struct filter *filter, uintptr_t word)
{
    return (word & filter->young_mask) == filter->young_base ||
           (word & filter->address_mask) - filter->arena_base <= filter->arena_bytes;
}

/* These return whether the value is resolved. */

ALWAYS_INLINE bool offer(struct ambiguous_scan *scan, const struct filter *filter, uintptr_t value,
                         uintptr_t where, bool is_memoised)
{
    if (LIKELY(!may_point_into_heap(filter, value)))
        return true;
    scan->found++;
    return scan->consider(
        (struct ambiguous_word){value & filter->address_mask, where, is_memoised});
}

ALWAYS_INLINE bool offer_aligned(struct ambiguous_scan *scan, const struct filter *filter,
                                 uintptr_t word, uintptr_t where, bool is_memoised)
{
    const bool is_resolved = offer(scan, filter, word, where, is_memoised);
    return (!scrambling_is_used(filter->scrambling) ||
            offer(scan, filter, unscramble(filter->scrambling, word), where, is_memoised)) &&
           is_resolved;
}

/* The seven values that begin inside words[0] and end inside words[1]. */
ALWAYS_INLINE bool offer_straddling(struct ambiguous_scan *scan, const struct filter *filter,
                                    const uintptr_t *words, uintptr_t where, bool is_memoised)
{
    bool is_resolved = true;
    for (size_t offset = 1; offset < WORD_BYTES; offset++) {
        uintptr_t value;
        __builtin_memcpy(&value, (const char *)words + offset, sizeof value);
        is_resolved &= offer(scan, filter, value, where + offset, is_memoised);
    }
    return is_resolved;
}

/* False if no unaligned value that begins in this line can point into the heap. It tests bits 32 to
 * 47 of eight values at a time, and reads a word past the line. */
ALWAYS_INLINE bool line_may_straddle(const struct filter *filter, const uintptr_t *line)
{
    enum { HIGH_AT = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 4 : 2, SIGN = 0x8000 };
    /* With the sign flipped, a signed comparison does the work of an unsigned one. */
    const short_vector base = (short_vector){0} + (uint16_t)(filter->high_base ^ SIGN);
    const signed_vector span = (signed_vector){0} + (int16_t)(filter->high_span ^ SIGN);
    const signed_vector aligned = {-1, 0, 0, 0, -1, 0, 0, 0};
    signed_vector all_miss = (signed_vector){0} - 1;
#pragma GCC unroll 4
    for (size_t at = HIGH_AT; at < LINE_BYTES; at += sizeof base) {
        const char *bytes = (const char *)line + at;
        all_miss &= ((signed_vector)(*(const short_vector *)bytes - base) > span) | aligned;
        all_miss &= (signed_vector)(*(const short_vector *)(bytes + 1) - base) > span;
    }
    return (((word_pair)all_miss)[0] & ((word_pair)all_miss)[1]) != UINTPTR_MAX;
}

/* The unaligned values that lie wholly in `count` words. Where one is not resolved, both of its
 * words are struck from `saved`, unless that is NULL. */
READS_ANY_MEMORY static void scan_unaligned(struct ambiguous_scan *scan,
                                            const struct filter *filter, const uintptr_t *words,
                                            size_t count, uintptr_t where, uintptr_t *saved)
{
    for (size_t line = 0; line < count; line += LINE_WORDS) {
        if (line + LINE_WORDS < count && LIKELY(!line_may_straddle(filter, words + line)))
            continue;
        for (size_t i = line; i < smaller(line + LINE_WORDS, count - 1); i++)
            if (!offer_straddling(scan, filter, words + i, where + i * WORD_BYTES, saved != NULL) &&
                saved != NULL)
                saved[i] = saved[i + 1] = 0;
    }
}

/* Much of a large global is often untouched. */
READS_ANY_MEMORY static bool is_all_zero(const uintptr_t *words, size_t count)
{
    if (count <= PIECE_WORDS || words[PIECE_WORDS] != 0)
        return false;
    word_pair any = {0, 0};
#pragma GCC unroll 8
    for (size_t i = 0; i < PIECE_WORDS; i += 2)
        any |= *(const word_pair *)(words + i);
    return (any[0] | any[1]) == 0;
}

READS_ANY_MEMORY static void scan_words(struct ambiguous_scan *scan, const uintptr_t *words,
                                        size_t count, uintptr_t where)
{
    const struct filter filter = current_filter();
    for (size_t first = 0; first < count; first += PIECE_WORDS) {
        const size_t end = smaller(first + PIECE_WORDS, count);
        /* A value may straddle the end of the piece. */
        const size_t reach = smaller(end + 1, count) - first;
        if (is_all_zero(words + first, reach))
            continue;
        for (size_t i = first; i < end; i++)
            offer_aligned(scan, &filter, words[i], where + i * WORD_BYTES, false);
        scan_unaligned(scan, &filter, words + first, reach, where + first * WORD_BYTES, NULL);
    }
}

/* Valgrind would report each use of a word that the program never wrote, and the program's own
 * mistakes must stay visible, so a copy is declared defined and scanned in its place. The copies
 * overlap by a word, so that each unaligned value is whole in one of them. */
READS_ANY_MEMORY static void scan_copies(struct ambiguous_scan *scan, struct range range)
{
    uintptr_t words[256];
    for (uintptr_t at = range.start; at < range.end; at += sizeof words - WORD_BYTES) {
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
            scan_words(scan, (const uintptr_t *)frame.start, range_bytes(frame) / WORD_BYTES,
                       frame.start);
}

void ambiguous_scan_range(struct ambiguous_scan *scan, struct range range)
{
    if (tools_in_valgrind())
        scan_copies(scan, range);
    else
        scan_words(scan, (const uintptr_t *)range.start, range_bytes(range) / WORD_BYTES,
                   range.start);
    if (scan->fake_stack != NULL)
        scan_fake_frames(scan, range);
    scan->scanned_bytes += range_bytes(range);
}

ALWAYS_INLINE bool line_has_changed(const uintptr_t *words, const uintptr_t *saved)
{
    const word_pair *now = (const word_pair *)words;
    const word_pair *then = (const word_pair *)saved;
    const word_pair change =
        (now[0] ^ then[0]) | (now[1] ^ then[1]) | (now[2] ^ then[2]) | (now[3] ^ then[3]);
    return (change[0] | change[1]) != 0;
}

/* An unaligned value changes with either of its words, so the search for those takes in one more
 * word on each side of the line. */
READS_ANY_MEMORY void ambiguous_scan_changes(struct ambiguous_scan *scan, struct range range,
                                             uintptr_t *saved)
{
    const struct filter filter = current_filter();
    const uintptr_t *words = (const uintptr_t *)range.start;
    const size_t count = range_bytes(range) / WORD_BYTES;
    for (size_t line = 0; line < count; line += LINE_WORDS) {
        if (line + LINE_WORDS <= count && LIKELY(!line_has_changed(words + line, saved + line)))
            continue;
        const size_t end = smaller(line + LINE_WORDS, count);
        for (size_t i = line; i < end; i++) {
            const uintptr_t word = words[i];
            if (word != saved[i])
                saved[i] =
                    offer_aligned(scan, &filter, word, (uintptr_t)&words[i], true) ? word : 0;
        }
        scan_unaligned(scan, &filter, words + line, smaller(end + 1, count) - line,
                       (uintptr_t)&words[line], saved + line);
        if (line != 0 && line_may_straddle(&filter, words + line - LINE_WORDS))
            scan_unaligned(scan, &filter, words + line - 1, 2, (uintptr_t)&words[line - 1],
                           saved + line - 1);
        scan->scanned_bytes += (end - line) * WORD_BYTES;
    }
}

bool ambiguous_is_near_heap(uintptr_t address, size_t distance)
{
    return address - nursery.base < nursery.zone_bytes ||
           address + distance - arena.base <= arena.bytes + 2 * distance;
}

void ambiguous_consider(struct ambiguous_scan *scan, uintptr_t value, uintptr_t where)
{
    const uintptr_t address = types.tags_in_use ? value & (ADDRESS_MASK | 7) : value;
    if (ambiguous_is_near_heap(address, 0))
        scan->consider((struct ambiguous_word){address, where, false});
}
