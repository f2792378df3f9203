/*
 * The executable and the shared objects that include brink.h or gc.h. Their globals and
 * thread-locals are ambiguous roots from when their constructors run until they are unloaded. Each
 * is described when it is loaded, because a collection may not ask the loader: a stopped thread
 * could be holding its lock.
 */
#ifndef ROOTS_MODULES_H
#define ROOTS_MODULES_H

#include "roots/displaced.h"
#include "roots/thread_locals.h"

enum { MAX_MODULE_RANGES = 6 };

struct module {
    struct module *next;
    struct module *next_unloaded;
    size_t users; /* the files in it that include brink.h */
    bool is_executable;
    const char *path;
    uintptr_t load_bias;
    struct range extent;
    size_t range_count;
    struct range ranges[MAX_MODULE_RANGES];
    struct memo memos[MAX_MODULE_RANGES];
    struct displaced displaced;
    struct thread_locals thread_locals;
};

/* Asks the loader, so the caller must not hold the world's lock. NULL without memory. */
struct module *module_describe(const void *address);

/* Adds a writable segment to the module's ranges. It leaves out Brink's own variables, and
 * `constant`, which is what the loader makes read-only after relocation. */
void module_add_writable(struct module *module, struct range range, struct range constant);

/* Safe without the lock, for an address that the caller is running at. */
struct module *modules_find(uintptr_t address);

/* The rest need the lock. */
void modules_add(struct module *module);
void modules_remove(struct module *module);
void modules_scan_globals(struct ambiguous_scan *scan);

/* `anchor` is what thread_locals_anchor returned on the thread in question. */
void modules_scan_thread_locals(struct ambiguous_scan *scan, uintptr_t anchor);

#endif
