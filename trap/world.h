/*
 * Stopping every other thread, with no polling by the program.
 *
 * A thread is running, stopped or parked. A running thread is sent the stop signal, and waits in
 * the handler with its registers saved on its stack. A parked thread has said where its registers
 * are, and touches nothing until it has held the lock again, so it is left alone. Whoever stops the
 * world holds that lock, which also guards the list of threads.
 */
#ifndef TRAP_WORLD_H
#define TRAP_WORLD_H

#include "trap/fault.h"
#include "trap/lock.h"

#include <sys/types.h>

struct world_thread {
    struct world_thread *next;
    pid_t id; /* 0, in a fork's child, if the thread exists only in the parent */
    struct latch state;

    /* These hold while the thread is not running. */
    uintptr_t stack_pointer;   /* nothing below it matters */
    const struct fault *fault; /* where the registers are, when not on the stack */
    const void *context;       /* of the stop signal, if that is what it waits in */
    struct range signal_stack; /* empty unless the thread is on it */
    bool interrupted;          /* at an instruction of the program's, and not in a call or probe */
};

struct world {
    struct lock lock;
    struct world_thread *threads;
    size_t thread_count;
    bool is_crowded;    /* it has more threads than can run at once, beside one that waits */
    struct latch epoch; /* odd while the world is stopped */
    int signal_number;
    bool handler_installed;
};

extern struct world world;

struct world_local {
    struct world_thread *self;
    volatile unsigned critical_depth;
    volatile bool stop_deferred;
};

extern THREAD_LOCAL struct world_local world_local;

pid_t world_own_id(void);

/* The caller holds the lock for all of these. */
void world_join(struct world_thread *self, int signal_number);
void world_leave(struct world_thread *thread);
void world_stop(void);
void world_resume(void);
void world_after_fork(void);

/* Puts the stop signal's handler back, if it has ever been installed. */
void world_restore_handler(void);

/* Takes the lock. A thread that has to wait parks, as it may have blocked the stop signal. */
void world_lock(void);

/* Calls `function` parked, and then takes the lock. This is for code that blocks signals and waits
 * for locks of its own, as an unwinder does. It must not touch the heap. */
void world_lock_after(void (*function)(void *data), void *data);

/* Notes where the calling thread's roots are: in `fault` and the stack that it interrupted, or,
 * when that is NULL, on the stack above `stack_pointer`. */
void world_publish(const struct fault *fault, uintptr_t stack_pointer);

/* A thread parks after world_publish. Unparking takes the lock. */
void world_park(void);
void world_unpark(void);

/* Calls `function` with every register that the callers care about saved on the stack, above the
 * stack pointer that it is given. */
void world_call_with_registers_saved(void (*function)(uintptr_t stack_pointer, void *data),
                                     void *data);

void world_stop_now(void);

/* A thread is not stopped between these two. It must not wait for the lock there. */
static inline void world_critical_begin(void)
{
    world_local.critical_depth++;
    COMPILER_FENCE();
}

static inline void world_critical_end(void)
{
    COMPILER_FENCE();
    if (--world_local.critical_depth == 0 && UNLIKELY(world_local.stop_deferred))
        world_stop_now();
}

/* The same for a caller that knows that it is in none. One pair need not wait for the last. */
static inline void world_critical_begin_outermost(void)
{
    world_local.critical_depth = 1;
    COMPILER_FENCE();
}

static inline void world_critical_end_outermost(void)
{
    COMPILER_FENCE();
    world_local.critical_depth = 0;
    if (UNLIKELY(world_local.stop_deferred))
        world_stop_now();
}

#endif
