/*
 * The parts of the write barrier that are not inline: emptying a full store buffer, and the
 * barriers for whole ranges. They record any word that looks young, and leave it to the collector
 * to ask which are pointers.
 */
#include "runtime/barrier.h"

#include "heap/arena.h"
#include "observe/stats.h"
#include "runtime/enter.h"

#include <string.h>

void brink_impl_flush_stores(void)
{
    if (mutator_self() == NULL) {
        runtime_enter();
        runtime_unlock();
    }
    __atomic_add_fetch(&costs.store_flushes, 1, __ATOMIC_RELAXED);
    mutator_flush_stores(mutator_self());
}

/* Any word that looks young is noted. The collector asks the object's type which are pointers. */
void brink_remember(void *start, size_t bytes)
{
    if (!arena_spans((uintptr_t)start))
        return;
    const uintptr_t end = align_down((uintptr_t)start + bytes, WORD_BYTES);
    for (uintptr_t at = align_up((uintptr_t)start, WORD_BYTES); at < end; at += WORD_BYTES)
        brink_impl_stored(at, *(const uintptr_t *)at);
    BRINK_KEEP_ALIVE(start);
}

void *brink_copy(void *to, const void *from, size_t bytes)
{
    const size_t head = smaller((0 - (uintptr_t)to) % WORD_BYTES, bytes);
    const size_t words = (bytes - head) / WORD_BYTES;
    const size_t tail_at = head + words * WORD_BYTES;
    if (bytes == 0)
        return to;
    uintptr_t *to_words = (uintptr_t *)((char *)to + head);
    const char *from_words = (const char *)from + head;
    if ((uintptr_t)to - (uintptr_t)from >= bytes) {
        if (head != 0)
            memmove(to, from, head);
        barrier_copy_words(to_words, from_words, words);
        if (tail_at != bytes)
            memmove((char *)to + tail_at, (const char *)from + tail_at, bytes - tail_at);
    } else {
        memmove((char *)to + tail_at, (const char *)from + tail_at, bytes - tail_at);
        for (size_t i = words; i-- > 0;)
            barrier_copy_word(to_words + i, from_words + i * WORD_BYTES);
        memmove(to, from, head);
    }
    /* Or the compiler could keep `from` only as its distance from `to`. */
    BRINK_KEEP_ALIVE(from);
    return to;
}
