#include "trace/sharing.h"

#include "trap/pages.h"

#include <string.h>

/* So much stays resident from one collection to the next, and so much mapped. */
#define KEPT_BYTES (256 * KIB)
#define KEPT_ADDRESSES (16 * MIB)

static void unmap(struct sharing *sharing)
{
    if (sharing->memory.start != 0)
        pages_unmap(sharing->memory.start, range_bytes(sharing->memory));
    sharing->memory = (struct range){0, 0};
}

bool sharing_start(struct sharing *sharing, size_t bytes)
{
    if (range_bytes(sharing->memory) >= bytes)
        return true;
    bytes = align_up(larger(bytes + bytes / 4, KEPT_BYTES), pages_size());
    unmap(sharing);
    const uintptr_t start = pages_map(bytes);
    const struct range memory = {start, start != 0 ? start + bytes : 0};
    *sharing = (struct sharing){.fresh = memory, .memory = memory, .worker_count = 1};
    return start != 0;
}

void sharing_reset(struct sharing *sharing)
{
    const uintptr_t kept_end = sharing->memory.start + KEPT_BYTES;
    if (range_bytes(sharing->memory) > KEPT_ADDRESSES)
        unmap(sharing);
    else if (sharing->fresh.start > kept_end)
        (void)pages_release(kept_end, align_up(sharing->fresh.start, pages_size()) - kept_end);
    *sharing =
        (struct sharing){.fresh = sharing->memory, .memory = sharing->memory, .worker_count = 1};
}

size_t sharing_room(struct sharing *sharing)
{
    spin_lock_take(&sharing->spare.lock);
    const size_t bytes = range_bytes(sharing->fresh);
    spin_lock_drop(&sharing->spare.lock);
    return bytes;
}

static void push(struct shelf *shelf, struct chunk *chunk)
{
    spin_lock_take(&shelf->lock);
    chunk->next = shelf->first;
    __atomic_store_n(&shelf->first, chunk, __ATOMIC_RELAXED);
    spin_lock_drop(&shelf->lock);
}

static struct chunk *pop(struct shelf *shelf)
{
    if (__atomic_load_n(&shelf->first, __ATOMIC_RELAXED) == NULL)
        return NULL;
    spin_lock_take(&shelf->lock);
    struct chunk *chunk = shelf->first;
    if (chunk != NULL)
        __atomic_store_n(&shelf->first, chunk->next, __ATOMIC_RELAXED);
    spin_lock_drop(&shelf->lock);
    return chunk;
}

static struct chunk *new_chunk(struct sharing *sharing)
{
    struct chunk *chunk = pop(&sharing->spare);
    if (chunk != NULL)
        return chunk;
    spin_lock_take(&sharing->spare.lock);
    if (range_bytes(sharing->fresh) >= sizeof *chunk) {
        chunk = (struct chunk *)sharing->fresh.start;
        sharing->fresh.start += sizeof *chunk;
    }
    spin_lock_drop(&sharing->spare.lock);
    return chunk;
}

bool sharing_set_aside(struct sharing *sharing, struct shelf *list, const uintptr_t *words,
                       size_t count)
{
    struct chunk *chunk = new_chunk(sharing);
    if (chunk == NULL)
        return false;
    chunk->count = count;
    memcpy(chunk->words, words, count * sizeof *words);
    push(list, chunk);
    return true;
}

size_t sharing_take_back(struct sharing *sharing, struct shelf *list, uintptr_t *words)
{
    struct chunk *chunk = pop(list);
    if (chunk == NULL)
        return 0;
    const size_t count = chunk->count;
    memcpy(words, chunk->words, count * sizeof *words);
    push(&sharing->spare, chunk);
    return count;
}

/* It is counted first, so that the count is never too low. */
bool sharing_give(struct sharing *sharing, size_t worker, const uintptr_t *words, size_t count)
{
    __atomic_add_fetch(&sharing->shelved, 1, __ATOMIC_SEQ_CST);
    if (sharing_set_aside(sharing, &sharing->shelves[worker], words, count))
        return true;
    __atomic_sub_fetch(&sharing->shelved, 1, __ATOMIC_SEQ_CST);
    return false;
}

size_t sharing_take(struct sharing *sharing, size_t worker, uintptr_t *words)
{
    for (size_t i = 0; i < sharing->worker_count && sharing_has_work(sharing); i++) {
        const size_t count = sharing_take_back(
            sharing, &sharing->shelves[(worker + i) % sharing->worker_count], words);
        if (count != 0) {
            __atomic_sub_fetch(&sharing->shelved, 1, __ATOMIC_SEQ_CST);
            return count;
        }
    }
    return 0;
}

void sharing_enter(struct sharing *sharing)
{
    __atomic_add_fetch(&sharing->busy, 1, __ATOMIC_SEQ_CST);
}

void sharing_leave(struct sharing *sharing)
{
    __atomic_sub_fetch(&sharing->busy, 1, __ATOMIC_SEQ_CST);
}

/* Only a busy worker shelves a chunk. So if none is busy and then no chunk is there, either all is
 * done, or a worker has just taken the last and will see it through. */
bool sharing_wait(struct sharing *sharing, bool (*gives_up)(void), bool stays)
{
    __atomic_add_fetch(&sharing->hungry, 1, __ATOMIC_RELAXED);
    sharing_leave(sharing);
    bool has_work = false;
    for (unsigned turns = 0; !gives_up(); spin_once(&turns)) {
        const bool is_quiet = __atomic_load_n(&sharing->busy, __ATOMIC_SEQ_CST) == 0;
        has_work = sharing_has_work(sharing);
        if (has_work || (is_quiet && !stays))
            break;
    }
    __atomic_sub_fetch(&sharing->hungry, 1, __ATOMIC_RELAXED);
    if (has_work)
        sharing_enter(sharing);
    return has_work;
}

struct loop {
    size_t next;
    size_t count;
    void (*visit)(size_t index);
};

static void run_loop(size_t unused, void *data)
{
    enum { STRIDE = 16 };
    (void)unused;
    struct loop *loop = data;
    for (size_t first;
         (first = __atomic_fetch_add(&loop->next, STRIDE, __ATOMIC_RELAXED)) < loop->count;)
        for (size_t index = first; index < smaller(first + STRIDE, loop->count); index++)
            loop->visit(index);
}

void sharing_for_each(size_t count, void (*visit)(size_t index))
{
    struct loop loop = {0, count, visit};
    helpers_open(run_loop, helpers_count(), &loop, HELPERS_IN_PAUSE);
    run_loop(0, &loop);
    helpers_close();
}
