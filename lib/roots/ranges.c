#include "roots/ranges.h"

#include "roots/registry.h"

#include <errno.h>

/* A range that is long enough to have a memo has one in a mapping of its own, as its detail. */
static struct registry ranges NOT_A_ROOT;

static void free_memo(struct memo *memo)
{
    if (memo == NULL)
        return;
    buffer_free(&memo->copy);
    commit_unmap(memo, sizeof *memo, sizeof *memo);
}

/* Without room for a memo, the range is only scanned more slowly. */
int ranges_add(struct range range)
{
    struct memo *memo =
        range_bytes(range) >= MIN_MEMO_BYTES ? commit_map(sizeof *memo, sizeof *memo) : NULL;
    if (registry_add(&ranges, (struct registered){range, (uintptr_t)memo}))
        return 0;
    free_memo(memo);
    return ENOMEM;
}

/* If several start there, it is the newest that goes. */
int ranges_remove(uintptr_t start)
{
    const struct position at = registry_find(&ranges, start);
    const struct registered *entry = registry_at(&ranges, at);
    if (entry == NULL || entry->range.start != start)
        return ENOENT;
    free_memo((struct memo *)entry->detail);
    registry_remove(&ranges, at);
    return 0;
}

void ranges_scan(struct ambiguous_scan *scan)
{
    const struct registered *entry;
    FOR_EACH_REGISTERED (&ranges, at, entry)
        memo_scan(scan, entry->range, (struct memo *)entry->detail);
}
