/*
 * libbrink-gc: Boehm's functions, written in terms of Brink's untyped objects. It is a library of
 * its own, and sees only Brink's public headers. Each of its files includes this one first.
 */
#ifndef BOEHM_LAYER_H
#define BOEHM_LAYER_H

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include "boehm/include/gc.h"

#include "brink.h"
#include "brink/gc_support.h"

/* With glibc's other models a static program would need __tls_get_addr, which it does not have. */
#ifdef __GLIBC__
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))
#else
#define THREAD_LOCAL __thread
#endif

/* Any thread may change a setting at any time. */
#define SETTING(variable) __atomic_load_n(&(variable), __ATOMIC_ACQUIRE)
#define CHANGE_SETTING(variable, value) __atomic_store_n(&(variable), value, __ATOMIC_RELEASE)

/* Does what collections have left to be done: it passes on warnings, and runs finalizers. */
void hooks_deliver_news(void);

/* Warns, and returns what the program's hook makes of it. */
void *hooks_out_of_memory(size_t bytes);

/* Runs the finalizers that are ready, or tells the program of them. */
void finalizing_run_or_notify(void);

#endif
