/*
 * Sharing work among the threads that collect.
 *
 * Work is a heap of words whose meaning is the caller's. Each worker keeps a stack of its own, and
 * moves a chunk of it to its shelf when the stack is full or another worker is hungry. A worker
 * that has run out takes a chunk from its own shelf, or steals one from another's.
 *
 * Each shelf has a lock, so whoever takes a chunk sees all that its maker wrote before. The work is
 * done when no worker is busy and no shelf has a chunk. A worker counts as busy from before it
 * takes one.
 */
#ifndef TRACE_SHARING_H
#define TRACE_SHARING_H

#include "trap/helpers.h"
#include "trap/lock.h"

enum { CHUNK_WORDS = 510, MAX_WORKERS = MAX_HELPERS + 1 };

struct chunk {
    struct chunk *next;
    size_t count;
    uintptr_t words[CHUNK_WORDS];
};

struct shelf {
    _Alignas(64) struct spin_lock lock;
    struct chunk *first;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): `hungry` has a cache line to itself */
struct sharing {
    struct shelf shelves[MAX_WORKERS];
    _Alignas(64) size_t hungry; /* workers that are looking for a chunk */
    _Alignas(64) size_t busy;
    size_t shelved;      /* chunks, on all shelves */
    size_t worker_count; /* the most that there have been */
    struct shelf spare;
    struct range fresh; /* chunks that have never been used */
    struct range memory;
};

/* Reserves room for `bytes` of chunks, which cost nothing until they are used. */
bool sharing_start(struct sharing *sharing, size_t bytes);

/* Drops all work, and gives the memory back. No worker may be running. */
void sharing_reset(struct sharing *sharing);

/* The bytes that have not been used since. */
size_t sharing_room(struct sharing *sharing);

/* Copies up to a chunk of words to a list of the caller's. False if the room has run out. */
bool sharing_set_aside(struct sharing *sharing, struct shelf *list, const uintptr_t *words,
                       size_t count);

/* Takes a chunk's words off such a list, and returns how many. */
size_t sharing_take_back(struct sharing *sharing, struct shelf *list, uintptr_t *words);

/* The same two for work that any worker may do. The second does not wait. */
bool sharing_give(struct sharing *sharing, size_t worker, const uintptr_t *words, size_t count);
size_t sharing_take(struct sharing *sharing, size_t worker, uintptr_t *words);

void sharing_enter(struct sharing *sharing);
void sharing_leave(struct sharing *sharing);

/* For a worker that has found nothing to take. Returns true once there may be a chunk, and false
 * when `gives_up` says so, or the work is done and it is not one that `stays` for more. The worker
 * has then left. */
bool sharing_wait(struct sharing *sharing, bool (*gives_up)(void), bool stays);

/* Calls `visit` on each number below `count`, on this thread and any helpers. */
void sharing_for_each(size_t count, void (*visit)(size_t index));

static inline bool sharing_is_wanted(const struct sharing *sharing, size_t worker)
{
    return __atomic_load_n(&sharing->hungry, __ATOMIC_RELAXED) != 0 &&
           __atomic_load_n(&sharing->shelves[worker].first, __ATOMIC_RELAXED) == NULL;
}

static inline bool sharing_has_work(const struct sharing *sharing)
{
    return __atomic_load_n(&sharing->shelved, __ATOMIC_SEQ_CST) != 0;
}

#endif
