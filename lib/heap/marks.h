/*
 * Marks that leave the heap as it is: a byte for each 16 bytes of the arena, in a table of their
 * own.
 *
 * No two objects start within one such granule, so threads can mark with plain stores. Two may both
 * take an object to be new, and it is then scanned twice, to no harm. The bitmap of starts stays
 * right meanwhile, so objects can be found and allocated, and marking can be given up at any time.
 *
 * A mark says which word of the granule the object starts at, and how long its cell is. A length
 * that does not fit runs on into the next bytes. So a sweep needs none of the objects.
 */
#ifndef HEAP_MARKS_H
#define HEAP_MARKS_H

#include "heap/arena.h"

enum { GRANULE_SHIFT = 4, MARK_SIZE_SHIFT = 2, LONGEST_MARKED_WORDS = 63 };
#define BLOCK_MARK_BYTES (BLOCK_BYTES >> GRANULE_SHIFT)

static inline uint8_t *mark_of(uintptr_t address)
{
    return arena.marks + ((address - arena.base) >> GRANULE_SHIFT);
}

static inline bool marks_include(const struct object *object)
{
    return __atomic_load_n(mark_of(address_of(object)), __ATOMIC_RELAXED) != 0;
}

ALWAYS_INLINE uint8_t mark_for(uintptr_t address, size_t cell_bytes)
{
    const size_t words = smaller(cell_bytes / WORD_BYTES, LONGEST_MARKED_WORDS);
    return (uint8_t)((words << MARK_SIZE_SHIFT) + 1 + (address / WORD_BYTES & 1));
}

/* For an object in a movable block. */
ALWAYS_INLINE void marks_set(uintptr_t address, size_t cell_bytes)
{
    uint8_t *mark = mark_of(address);
    __atomic_store_n(mark, mark_for(address, cell_bytes), __ATOMIC_RELAXED);
    for (size_t words = cell_bytes / WORD_BYTES; UNLIKELY(words > LONGEST_MARKED_WORDS);) {
        words -= LONGEST_MARKED_WORDS;
        __atomic_store_n(++mark, (uint8_t)(smaller(words, LONGEST_MARKED_WORDS) << MARK_SIZE_SHIFT),
                         __ATOMIC_RELAXED);
    }
}

/* Once marking has ended, until the object's block is swept. Such an object may point at anything.
 */
static inline bool marks_show_dead(const struct object *object)
{
    return arena.is_sweeping && block_of(address_of(object))->epoch != arena.epoch &&
           !marks_include(object);
}

/* Makes a movable block's marks its starts, sets its `live`, and clears the marks. Blocks may be
 * done by different threads at once. */
void marks_become_starts(struct block *block);

bool marks_are_in(const struct block *block);

/* Visits each marked object. One that is marked meanwhile may be left out. */
void marks_each(void (*visit)(const struct object *object));

/* Clears them all. */
void marks_forget(void);

#endif
