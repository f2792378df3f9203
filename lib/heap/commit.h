/*
 * The count of all the memory that Brink has committed, and the limit on it. Whoever is about to
 * make pages resident counts them here first, so heap_limit covers Brink's own tables as well as
 * objects. All of this needs the world's lock.
 */
#ifndef HEAP_COMMIT_H
#define HEAP_COMMIT_H

#include "trap/base.h"

struct commit {
    size_t bytes;
    size_t table_bytes; /* the part that is neither arena nor nursery */
    size_t limit;       /* SIZE_MAX when there is none */
    bool refused;       /* by the system, since the last major collection began */
};

extern struct commit commit;

/* Counts `bytes` if the limit allows, giving back idle pages to make room. */
bool commit_take(size_t bytes);
void commit_give(size_t bytes);

/* What commits more than is asked for, as huge pages do, is used only while this holds. */
bool commit_is_far_from_limit(void);

/* Zeroed memory for Brink's own use, or NULL. `touched` is how much of it can become resident. */
void *commit_map(size_t bytes, size_t touched);
void commit_unmap(void *memory, size_t bytes, size_t touched);

/* A table that grows by doubling. */
struct buffer {
    void *memory;
    size_t bytes;
};

/* Keeps the contents and zeroes the rest. On failure the buffer is as it was. */
bool buffer_reserve(struct buffer *buffer, size_t bytes);
void buffer_free(struct buffer *buffer);

#endif
