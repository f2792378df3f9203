#include "roots/precise.h"

#include "heap/commit.h"

#include <errno.h>
#include <string.h>

struct root_range {
    struct range slots;
    const struct type *tagged;
};

struct root_callback {
    brink_root_fn callback;
    void *data;
};

static struct {
    struct buffer ranges; /* by address, and never overlapping */
    size_t range_count;
    struct buffer callbacks;
    size_t callback_count;
} precise;

static struct root_range *range_at(size_t index)
{
    return (struct root_range *)precise.ranges.memory + index;
}

static struct root_callback *callback_at(size_t index)
{
    return (struct root_callback *)precise.callbacks.memory + index;
}

/* The first range that ends after `address`. An empty range counts as one byte long. */
static size_t search(uintptr_t address)
{
    size_t low = 0;
    for (size_t high = precise.range_count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        const struct range slots = range_at(middle)->slots;
        if (larger(slots.end, slots.start + 1) <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int precise_add(struct range slots, const struct type *tagged)
{
    const size_t index = search(slots.start);
    if (index < precise.range_count &&
        range_at(index)->slots.start < larger(slots.end, slots.start + 1))
        return EEXIST;
    if (!buffer_reserve(&precise.ranges, (precise.range_count + 1) * sizeof(struct root_range)))
        return ENOMEM;
    memmove(range_at(index + 1), range_at(index),
            (precise.range_count++ - index) * sizeof(struct root_range));
    *range_at(index) = (struct root_range){slots, tagged};
    return 0;
}

static void remove_range(size_t index)
{
    memmove(range_at(index), range_at(index + 1),
            (--precise.range_count - index) * sizeof(struct root_range));
}

int precise_remove(uintptr_t start)
{
    const size_t index = search(start);
    if (index == precise.range_count || range_at(index)->slots.start != start)
        return ENOENT;
    remove_range(index);
    return 0;
}

int precise_add_callback(brink_root_fn callback, void *data)
{
    if (!buffer_reserve(&precise.callbacks,
                        (precise.callback_count + 1) * sizeof(struct root_callback)))
        return ENOMEM;
    *callback_at(precise.callback_count++) = (struct root_callback){callback, data};
    return 0;
}

int precise_remove_callback(brink_root_fn callback, void *data)
{
    for (size_t i = precise.callback_count; i-- > 0;) {
        if (callback_at(i)->callback == callback && callback_at(i)->data == data) {
            *callback_at(i) = *callback_at(--precise.callback_count);
            return 0;
        }
    }
    return ENOENT;
}

void precise_forget(struct range memory)
{
    const size_t index = search(memory.start);
    while (index < precise.range_count && range_at(index)->slots.start < memory.end)
        remove_range(index);
    for (size_t i = precise.callback_count; i-- > 0;)
        if (range_holds(memory, (uintptr_t)callback_at(i)->callback))
            *callback_at(i) = *callback_at(--precise.callback_count);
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
    for (size_t i = 0; i < precise.range_count; i++) {
        const struct root_range *root = range_at(i);
        slots_in_row(root->slots.start, root->slots.end,
                     root->tagged != NULL ? &root->tagged->tagging : NULL, visit, data);
        counted.count += range_bytes(root->slots) / WORD_BYTES;
    }
    for (size_t i = 0; i < precise.callback_count; i++)
        callback_at(i)->callback(
            &(struct brink_visitor){
                count_and_visit, &counted, EVERYWHERE, {WORD_BYTES, UINTPTR_MAX}},
            callback_at(i)->data);
    return counted.count;
}

bool precise_next_gap(struct range *range, struct range *gap)
{
    size_t index = search(range->start);
    for (; index < precise.range_count && range_at(index)->slots.start <= range->start; index++)
        range->start = smaller(larger(range->start, range_at(index)->slots.end), range->end);
    *gap = *range;
    if (index < precise.range_count)
        gap->end = smaller(gap->end, range_at(index)->slots.start);
    range->start = gap->end;
    return gap->start != gap->end;
}

size_t precise_bytes_in(struct range range)
{
    size_t bytes = range_bytes(range);
    for (struct range gap; precise_next_gap(&range, &gap);)
        bytes -= range_bytes(gap);
    return bytes;
}
