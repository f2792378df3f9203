/* The calling thread's signal mask. */
#ifndef TRAP_SIGNALS_H
#define TRAP_SIGNALS_H

#include "trap/refusal.h"

#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* `before` may be NULL. */
static inline void signals_change(int how, int signal_number, sigset_t *before)
{
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, signal_number);
    call_is_needed(pthread_sigmask(how, &one, before) != 0, "rt_sigprocmask");
}

/* Every signal, for a handler's mask. sigfillset leaves out the C library's own, so a cancellation
 * could unwind a thread out of the handler. */
static inline void signals_fill(sigset_t *set)
{
    memset(set, 0xff, sizeof *set);
}

/* Blocks every signal but SIGSEGV, which would kill without a word if it were blocked. The raw call
 * blocks libc's own too. Their handlers use the alternate stack, and would overwrite the frame of a
 * trap whose handler has moved to the collector's. */
static inline void signals_hold(sigset_t *before)
{
    const uint64_t all = ~((uint64_t)1 << (SIGSEGV - 1));
    /* The kernel fills only one word, and whatever lay in the rest would be a root. */
    memset(before, 0, sizeof *before);
    call_is_needed(syscall(SYS_rt_sigprocmask, SIG_SETMASK, &all, before, sizeof all) != 0,
                   "rt_sigprocmask");
}

static inline void signals_restore(const sigset_t *before)
{
    syscall(SYS_rt_sigprocmask, SIG_SETMASK, before, NULL, sizeof(uint64_t));
}

#endif
