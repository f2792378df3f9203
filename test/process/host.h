/* A host program's own SIGSEGV handler, which notes what it is given and jumps back. */
#ifndef TEST_HOST_H
#define TEST_HOST_H

#include "tap.h"
#include "trail.h"

#include <setjmp.h>
#include <signal.h>

#define NEAR_NULL ((char *)24)

static struct {
    sigjmp_buf recovery;
    volatile sig_atomic_t calls;
    siginfo_t info;
    sigset_t mask;
    bool had_context;
} host;

static inline void host_handler(int signal_number, siginfo_t *info, void *context)
{
    CHECK(signal_number == SIGSEGV);
    host.calls++;
    host.info = *info;
    host.had_context = context != NULL;
    pthread_sigmask(SIG_BLOCK, NULL, &host.mask);
    siglongjmp(host.recovery, 1);
}

/* Returns the action that it displaces. */
static inline struct sigaction host_install(void (*handler)(int, siginfo_t *, void *), int flags)
{
    struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
    struct sigaction displaced;
    sigaddset(&action.sa_mask, SIGUSR2);
    CHECK(sigaction(SIGSEGV, &action, &displaced) == 0);
    return displaced;
}

static NOINLINE __attribute__((unused)) void touch(char *address)
{
    char *volatile opaque = address;
    *(volatile char *)opaque = 1; // NOLINT(clang-analyzer-core.NullDereference): the point
}

static inline void host_expect_fault(char *address)
{
    const int calls = host.calls;
    if (sigsetjmp(host.recovery, 1) == 0)
        touch(address);
    CHECK(host.calls == calls + 1);
    CHECK(host.info.si_addr == address && host.info.si_code > 0 && host.had_context);
    CHECK(sigismember(&host.mask, SIGUSR2) == 1 && sigismember(&host.mask, SIGSEGV) == 1);
}

/* The host sees none of Brink's traps, and both go on working after the host's fault. */
static inline void host_check_sharing(void)
{
    const trail *mine = trail_new();
    churn();
    check_traps_fired();
    CHECK(host.calls == 0);
    host_expect_fault(NULL);
    make_garbage(8 * MIB);
    host_expect_fault(NEAR_NULL);
    trail_check_moved(mine);
}

#endif
