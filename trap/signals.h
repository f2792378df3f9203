/* The calling thread's signal mask. */
#ifndef TRAP_SIGNALS_H
#define TRAP_SIGNALS_H

#include <signal.h>
#include <stddef.h>

/* `before` may be NULL. */
static inline void signals_change(int how, int signal_number, sigset_t *before)
{
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, signal_number);
    pthread_sigmask(how, &one, before);
}

/* Blocks every signal but SIGSEGV, which would kill without a word if it were blocked. */
static inline void signals_hold(sigset_t *before)
{
    sigset_t all;
    sigfillset(&all);
    sigdelset(&all, SIGSEGV);
    pthread_sigmask(SIG_SETMASK, &all, before);
}

static inline void signals_restore(const sigset_t *before)
{
    pthread_sigmask(SIG_SETMASK, before, NULL);
}

#endif
