/*
 * The objects in the nursery: finding one from any address inside it, marking those that are to
 * stay, and freeing the rest.
 *
 * A run can always be walked header by header, because gaps in it are filled with padding.
 * Survivors have a bit each in their segment. Between collections only a sticky survivor, or one
 * that was a root of the last incremental cycle, can be marked.
 */
#ifndef HEAP_YOUNG_H
#define HEAP_YOUNG_H

#include "heap/nursery.h"

typedef void (*young_fn)(struct object *object, void *data);

/* No cell in the nursery has ever been larger, so no search looks further back. */
extern size_t young_reach;

void young_extend_reach(size_t cell_bytes);

/* Before such a cell is allocated. It needs no lock. */
static inline void young_expect_cell(size_t cell_bytes)
{
    if (UNLIKELY(cell_bytes > __atomic_load_n(&young_reach, __ATOMIC_RELAXED)))
        young_extend_reach(cell_bytes);
}

/* The object whose cell holds `address`, or NULL. Each run's end must be up to date, and nothing
 * forwarded yet. */
struct object *young_find(uintptr_t address);

/* The last object in the segment's run, which is not empty. NULL if the run ends in padding. */
struct object *young_newest(struct segment *segment);

void young_each_in_run(const struct segment *segment, young_fn visit, void *data);

/* Puts the object on its segment's map of survivors. The second also marks it, so that it stays
 * there. */
void young_add_survivor(struct object *object);
void young_mark(struct object *object);

/* In a major collection: the object is to stay where it is, if it is alive. Unlike others, it can
 * then be found in the middle of the trace. */
void young_tether(struct object *object);
struct object *young_find_tethered(uintptr_t address);

/* Objects that are marked while this runs may or may not be visited. Survivors tend to lie far
 * apart, so they are fetched a batch at a time. */
ALWAYS_INLINE void young_each_survivor(const struct segment *segment, young_fn visit, void *data)
{
    enum { BATCH = 32 };
    struct header *batch[BATCH + 64];
    size_t count = 0;
    const size_t parts = segment->survivor_count == 0 ? 0 : segment_bytes() / WORD_BYTES / 64 / 64;
    for (size_t part = 0; part < parts; part++) {
        for (uint64_t words = segment->survivor_words[part]; words != 0;) {
            const size_t word = part * 64 + bit_pop(&words);
            for (uint64_t bits = segment->survivors[word]; bits != 0;) {
                batch[count] = (struct header *)segment->start + word * 64 + bit_pop(&bits);
                __builtin_prefetch(batch[count++], 1);
            }
            if (count < BATCH)
                continue;
            for (size_t i = 0; i < count; i++)
                visit((struct object *)(batch[i] + 1), data);
            count = 0;
        }
    }
    for (size_t i = 0; i < count; i++)
        visit((struct object *)(batch[i] + 1), data);
}

/* Clears the flags in `cleared` and sets those in `set`, in every survivor. */
void young_change_survivors(uint64_t cleared, uint64_t set);

/* Ends a collection: the marked objects are the survivors now, and all else is free. */
void young_sweep(bool poison);

#endif
