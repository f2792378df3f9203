#include "heap/commit.h"

#include "heap/arena.h"
#include "heap/fixed.h"
#include "heap/nursery.h"
#include "trap/pages.h"

#include <string.h>

#define HUGE_PAGE_MARGIN (64 * MIB)

struct commit commit NOT_A_ROOT = {.limit = SIZE_MAX};

static size_t shortfall(size_t bytes)
{
    return excess(commit.bytes + bytes, commit.limit);
}

bool commit_take(size_t bytes)
{
    if (shortfall(bytes) != 0)
        nursery_release(shortfall(bytes));
    if (shortfall(bytes) != 0)
        arena_release(shortfall(bytes));
    if (shortfall(bytes) != 0)
        fixed_release(shortfall(bytes));
    if (shortfall(bytes) != 0)
        return false;
    commit.bytes += bytes;
    return true;
}

void commit_give(size_t bytes)
{
    commit.bytes -= bytes;
}

bool commit_is_far_from_limit(void)
{
    return commit.bytes + larger(HUGE_PAGE_MARGIN, commit.bytes / 4) < commit.limit;
}

void *commit_map(size_t bytes, size_t touched)
{
    if (!commit_take(touched))
        return NULL;
    const uintptr_t memory = pages_map(bytes);
    if (memory == 0)
        commit_give(touched);
    else
        commit.table_bytes += touched;
    return (void *)memory;
}

void commit_unmap(void *memory, size_t bytes, size_t touched)
{
    pages_unmap((uintptr_t)memory, bytes);
    commit_give(touched);
    commit.table_bytes -= touched;
}

bool buffer_reserve(struct buffer *buffer, size_t bytes)
{
    if (bytes <= buffer->bytes)
        return true;
    bytes = align_up(larger(bytes, 2 * buffer->bytes), pages_size());
    void *memory = commit_map(bytes, bytes);
    if (memory == NULL)
        return false;
    if (buffer->bytes != 0)
        memcpy(memory, buffer->memory, buffer->bytes);
    buffer_free(buffer);
    *buffer = (struct buffer){memory, bytes};
    return true;
}

void buffer_free(struct buffer *buffer)
{
    if (buffer->bytes != 0)
        commit_unmap(buffer->memory, buffer->bytes, buffer->bytes);
    *buffer = (struct buffer){NULL, 0};
}
