/* Copying with the write barrier. Another thread may collect between any two words, so each is
 * copied whole and noted at once. */
#ifndef RUNTIME_BARRIER_H
#define RUNTIME_BARRIER_H

#include "heap/object.h"

ALWAYS_INLINE void barrier_copy_word(uintptr_t *to, const char *from)
{
    const uintptr_t word = *(const volatile brink_impl_unaligned_word *)from;
    brink_impl_store_whole((uintptr_t)to, word);
    brink_impl_stored((uintptr_t)to, word);
}

/* From first to last. */
ALWAYS_INLINE void barrier_copy_words(uintptr_t *to, const void *from, size_t count)
{
    for (size_t i = 0; i < count; i++)
        barrier_copy_word(to + i, (const char *)from + i * WORD_BYTES);
    /* Or the compiler could keep `from` only as its distance from `to`. */
    BRINK_KEEP_ALIVE(from);
}

#endif
