/*
 * The space for objects that never move: large ones, and small fixed ones that could not go in a
 * block of their own kind (small_fixed.h). They are old from birth, are marked in their headers,
 * and are freed only by a major collection.
 *
 * They are packed into blocks at their exact size, and may span blocks. The gaps between them are
 * kept in lists by size, which each sweep builds afresh. All of this needs the world's lock.
 */
#ifndef HEAP_FIXED_H
#define HEAP_FIXED_H

#include "heap/object.h"

/* A zeroed object of `bytes`, a multiple of a word, or NULL. Without `may_grow` it takes no new
 * block. */
struct object *fixed_allocate(struct header header, size_t bytes, size_t alignment, bool may_grow);

/* For an untyped object, while no collection is marking. */
void fixed_free(struct object *object);

/* Lengthens the object to `bytes` with zeros, if the memory after it is free. */
bool fixed_extend(struct object *object, size_t bytes);

/* Large objects cannot be slid together, so under a limit the pages between them go back to the
 * system instead. This gives back at least `bytes`, if there are so many. */
void fixed_release(size_t bytes);
size_t fixed_released_bytes(void);

/* The free bytes between objects, in gaps of `at_least` bytes. */
size_t fixed_gap_bytes(size_t at_least);

/* Frees the objects without HEADER_MARKED and clears it in the others, whose bytes it returns. */
size_t fixed_sweep(bool poison);

/* The same in parts, for heap/marks.h. The second does the adjacent blocks of fixed objects that
 * await it, and says where they end. */
struct block;
void fixed_begin_sweep(void);
size_t fixed_sweep_from(struct block *first, bool poison, struct block **end);

#endif
