#include "roots/precise.h"

#include "roots/registry.h"

#include <errno.h>

/* In place of a tagged type, for a range that has no slots. */
#define EXCLUDED ((uintptr_t)1)

static struct {
    struct registry ranges;    /* they never overlap; the detail is the tagged type, if any */
    struct registry callbacks; /* each starts at its data, and the detail is the function */
} precise NOT_A_ROOT;

/* The first range that ends after `address`, or NULL. An empty range counts as one byte long. */
static const struct registered *first_past(uintptr_t address)
{
    const struct position at = registry_find(&precise.ranges, address);
    const struct registered *before = registry_before(&precise.ranges, at);
    return before != NULL && before->range.end > address ? before
                                                         : registry_at(&precise.ranges, at);
}

static int add_range(struct range range, uintptr_t detail)
{
    const struct registered *next = first_past(range.start);
    if (next != NULL && next->range.start < larger(range.end, range.start + 1))
        return EEXIST;
    return registry_add(&precise.ranges, (struct registered){range, detail}) ? 0 : ENOMEM;
}

int precise_add(struct range slots, const struct type *tagged)
{
    return add_range(slots, (uintptr_t)tagged);
}

int precise_exclude(struct range range)
{
    return add_range(range, EXCLUDED);
}

int precise_remove(uintptr_t start)
{
    const struct position at = registry_find(&precise.ranges, start);
    const struct registered *root = registry_at(&precise.ranges, at);
    if (root == NULL || root->range.start != start)
        return ENOENT;
    registry_remove(&precise.ranges, at);
    return 0;
}

int precise_add_callback(brink_root_fn callback, void *data)
{
    const struct registered entry = {{(uintptr_t)data, 0}, (uintptr_t)callback};
    return registry_add(&precise.callbacks, entry) ? 0 : ENOMEM;
}

int precise_remove_callback(brink_root_fn callback, void *data)
{
    const struct registered *entry;
    for (struct position at = registry_find(&precise.callbacks, (uintptr_t)data);
         (entry = registry_at(&precise.callbacks, at)) != NULL &&
         entry->range.start == (uintptr_t)data;
         at = registry_next(&precise.callbacks, at)) {
        if (entry->detail == (uintptr_t)callback) {
            registry_remove(&precise.callbacks, at);
            return 0;
        }
    }
    return ENOENT;
}

void precise_forget(struct range memory)
{
    const struct registered *entry;
    struct position at = registry_find(&precise.ranges, memory.start);
    while ((entry = registry_at(&precise.ranges, at)) != NULL && entry->range.start < memory.end)
        at = registry_remove(&precise.ranges, at);
    for (at = (struct position){0, 0}; (entry = registry_at(&precise.callbacks, at)) != NULL;)
        at = range_holds(memory, entry->detail) ? registry_remove(&precise.callbacks, at)
                                                : registry_next(&precise.callbacks, at);
}

struct counted_visit {
    slot_fn visit;
    void *data;
    size_t count;
};

static bool count_and_visit(struct slot *slot, void *data)
{
    struct counted_visit *counted = data;
    counted->count++;
    return counted->visit(slot, counted->data);
}

size_t precise_each(slot_fn visit, void *data)
{
    struct counted_visit counted = {visit, data, 0};
    const struct registered *root;
    FOR_EACH_REGISTERED (&precise.ranges, at, root) {
        if (root->detail == EXCLUDED)
            continue;
        const struct type *tagged = (const struct type *)root->detail;
        slots_in_row(root->range.start, root->range.end, tagged != NULL ? &tagged->tagging : NULL,
                     visit, data);
        counted.count += range_bytes(root->range) / WORD_BYTES;
    }
    FOR_EACH_REGISTERED (&precise.callbacks, at, root)
        ((brink_root_fn)root->detail)(&(struct brink_visitor){.visit = count_and_visit,
                                                              .data = &counted,
                                                              .window = EVERYWHERE,
                                                              .bounds = {WORD_BYTES, UINTPTR_MAX}},
                                      (void *)root->range.start);
    return counted.count;
}

/* An excluded range may begin and end anywhere. A word that lies partly outside it is scanned. */
bool precise_next_gap(struct range *range, struct range *gap)
{
    *gap = *range;
    for (uintptr_t past = range->start; gap->start < range->end;) {
        const struct registered *root = first_past(past);
        if (root == NULL || root->range.start >= range->end)
            break;
        const struct range words = {align_up(root->range.start, WORD_BYTES),
                                    align_down(root->range.end, WORD_BYTES)};
        past = larger(root->range.end, root->range.start + 1);
        if (words.start >= words.end)
            continue;
        if (words.start > gap->start) {
            gap->end = words.start;
            break;
        }
        gap->start = smaller(larger(gap->start, words.end), range->end);
    }
    range->start = gap->end;
    return gap->start < gap->end;
}

size_t precise_bytes_in(struct range range)
{
    size_t bytes = range_bytes(range);
    for (struct range gap; precise_next_gap(&range, &gap);)
        bytes -= range_bytes(gap);
    return bytes;
}
