/*
 * A host that installs its handler after Brink's and chains to it, and then calls brink_init, makes
 * a ring. Each time a fault comes round it must go to an older action. The count of rounds travels
 * in the context's uc_link, which each delivery clears and nothing reads, so a handler that leaves
 * by longjmp strands no state.
 */
#include "trap/chain.h"

#include <string.h>
#include <ucontext.h>

enum { MAX_DISPLACED = 8, MAX_HOPS = 32 };
#define ONE_HOP ((uintptr_t)1 << 56)

static struct {
    struct sigaction actions[MAX_DISPLACED];
    size_t count;
} chain;

void chain_push(const struct sigaction *displaced)
{
    size_t dropped = 0;
    while (dropped < chain.count && chain.actions[dropped].sa_handler != displaced->sa_handler)
        dropped++;
    if (dropped == MAX_DISPLACED)
        dropped--;
    else if (dropped == chain.count)
        chain.count++;
    memmove(chain.actions + 1, chain.actions, dropped * sizeof *displaced);
    chain.actions[0] = *displaced;
}

/* The mark is the address of the next action to try, as another copy of Brink may have left one
 * too, under a count of all hops, which ends a ring of such copies. */
static uintptr_t mark(const ucontext_t *context)
{
    return context != NULL ? (uintptr_t)context->uc_link : 0;
}

static size_t rounds(const ucontext_t *context)
{
    const size_t offset = mark(context) % ONE_HOP - (uintptr_t)chain.actions;
    if (mark(context) / ONE_HOP >= MAX_HOPS)
        return MAX_DISPLACED;
    return offset <= sizeof chain.actions ? offset / sizeof chain.actions[0] : 0;
}

bool chain_has_seen(const void *context)
{
    return rounds(context) > 0;
}

static bool is_handler(const struct sigaction *action)
{
    return action->sa_handler != SIG_DFL && action->sa_handler != SIG_IGN;
}

bool chain_has_handler(void)
{
    return is_handler(&chain.actions[0]);
}

static void call_handler(struct sigaction *entry, int signal_number, siginfo_t *info, void *context)
{
    const struct sigaction action = *entry;
    if ((unsigned)action.sa_flags & SA_RESETHAND)
        entry->sa_handler = SIG_DFL;
    if (context != NULL) {
        sigset_t mask = action.sa_mask;
        for (int other = 1; other < NSIG; other++)
            if (sigismember(&((ucontext_t *)context)->uc_sigmask, other) == 1)
                sigaddset(&mask, other);
        if (!(action.sa_flags & SA_NODEFER))
            sigaddset(&mask, signal_number);
        pthread_sigmask(SIG_SETMASK, &mask, NULL);
    }
    if (action.sa_flags & SA_SIGINFO)
        action.sa_sigaction(signal_number, info, context);
    else
        action.sa_handler(signal_number);
}

void chain_pass_on(int signal_number, siginfo_t *info, void *context)
{
    const size_t round = rounds(context);
    struct sigaction *next =
        round < smaller(chain.count, MAX_DISPLACED) ? &chain.actions[round] : NULL;
    if (next != NULL && is_handler(next)) {
        if (context != NULL)
            ((ucontext_t *)context)->uc_link =
                (ucontext_t *)((mark(context) / ONE_HOP + 1) * ONE_HOP + (uintptr_t)next +
                               sizeof *next);
        call_handler(next, signal_number, info, context);
        return;
    }
    const bool was_sent = info != NULL && info->si_code <= 0;
    if (was_sent && next != NULL && next->sa_handler == SIG_IGN)
        return;
    /* A real fault happens again on return, and kills the process at the instruction to blame. One
     * that the kernel raised for a reason of its own may not. */
    sigaction(signal_number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    if (was_sent || (info != NULL && info->si_code == SI_KERNEL))
        (void)raise(signal_number);
}
