/*
 * Finding one module's thread-local variables on any thread. The C library tells a thread only
 * where its own are. So Brink works out, when the module is loaded, how to get from a thread's
 * pointer to its block.
 */
#ifndef ROOTS_THREAD_LOCALS_H
#define ROOTS_THREAD_LOCALS_H

#include "roots/memo.h"

struct thread_locals {
    size_t bytes;
    size_t id;          /* the loader's number for the module */
    uintptr_t offset;   /* from the thread's anchor, on the thread that loaded the module */
    bool is_static;     /* and so at that offset on every thread */
    bool may_be_static; /* it is near enough to the anchor for that */
    bool is_in_table;   /* the C library's table of blocks leads to it */
};

/* An address that tells the calling thread's thread-locals from those of others. */
uintptr_t thread_locals_anchor(void);

/* Fills in all but `bytes` and `id`, by looking at the calling thread's block. `reported` is where
 * dl_iterate_phdr says that is, and `all_bytes` the size of every module's block together. False if
 * other threads' blocks cannot be found. */
bool thread_locals_locate(struct thread_locals *locals, void *reported, size_t all_bytes,
                          bool is_executable);

void thread_locals_scan(const struct thread_locals *locals, struct ambiguous_scan *scan,
                        uintptr_t anchor);

#endif
