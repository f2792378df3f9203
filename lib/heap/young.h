/* The objects in the nursery: finding them, and keeping some in place. */
#ifndef HEAP_YOUNG_H
#define HEAP_YOUNG_H

#include "heap/nursery.h"

typedef void (*young_fn)(struct object *object, void *data);

/* The object whose cell holds `address`, or NULL. Each run's end must be up to date, and nothing
 * forwarded yet. */
struct object *young_find(uintptr_t address);

/* The last object in the segment's run, or failing that the survivor just before it. */
struct object *young_newest(struct segment *segment);

void young_each_in_run(const struct segment *segment, young_fn visit, void *data);

/* Makes the object a survivor, with HEADER_KEPT. */
void young_keep(struct object *object);

/* Objects that are kept while this runs may or may not be visited. */
ALWAYS_INLINE void young_each_survivor(const struct segment *segment, young_fn visit, void *data)
{
    const size_t parts = segment->survivor_count == 0 ? 0 : segment_bytes() / WORD_BYTES / 64 / 64;
    for (size_t part = 0; part < parts; part++) {
        for (uint64_t words = segment->survivor_words[part]; words != 0;) {
            const size_t word = part * 64 + bit_pop(&words);
            for (uint64_t bits = segment->survivors[word]; bits != 0;)
                visit(object_at(segment->start + (word * 64 + bit_pop(&bits) + 1) * WORD_BYTES),
                      data);
        }
    }
}

/* Clears the flags in `cleared` and sets those in `set`, in every survivor. */
void young_change_survivors(uint64_t cleared, uint64_t set);

/* Ends a collection: the kept objects are the survivors now, and all else is free. */
void young_sweep(bool poison);

#endif
