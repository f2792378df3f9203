#include "roots/ranges.h"

#include <errno.h>

struct entry {
    struct range range;
    struct memo memo;
};

static struct {
    struct buffer entries;
    size_t count;
} ranges;

static struct entry *entry_at(size_t index)
{
    return (struct entry *)ranges.entries.memory + index;
}

int ranges_add(struct range range)
{
    if (!buffer_reserve(&ranges.entries, (ranges.count + 1) * sizeof(struct entry)))
        return ENOMEM;
    *entry_at(ranges.count++) = (struct entry){.range = range};
    return 0;
}

/* From the newest, which is mostly the one that goes. */
int ranges_remove(uintptr_t start)
{
    for (size_t i = ranges.count; i-- > 0;) {
        if (entry_at(i)->range.start == start) {
            buffer_free(&entry_at(i)->memo.copy);
            *entry_at(i) = *entry_at(--ranges.count);
            return 0;
        }
    }
    return ENOENT;
}

void ranges_scan(struct ambiguous_scan *scan)
{
    for (size_t i = 0; i < ranges.count; i++)
        memo_scan(scan, entry_at(i)->range, &entry_at(i)->memo);
}
