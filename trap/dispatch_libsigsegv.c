/* libsigsegv gives its callback no context and never chains, so Brink's own handler stands in front
 * of it for both. A fault that the callback declined twice would reset SIGSEGV to the default. */
#include "trap/dispatch.h"

#include "trap/report.h"

#include <sigsegv.h>

static struct sigaction libsigsegv_action;

static int on_fault(void *address, int serious)
{
    (void)address;
    /* libsigsegv knows only one thread's stack. Overflows of the others come back as serious. */
    if (serious)
        fault_die_of_overflow();
    fault_offer();
    return !fault_is_fatal_overflow();
}

static void on_overflow(int emergency, stackoverflow_context_t context)
{
    (void)emergency;
    (void)context;
    fault_die_of_overflow();
}

void dispatch_install(void)
{
    if (sigsegv_install_handler(on_fault) != 0)
        fatal("libsigsegv cannot catch faults on this system; compile with -DBRINK_CHECKED");
    sigaction(SIGSEGV, NULL, &libsigsegv_action);
}

void dispatch_watch_stack(struct range signal_stack)
{
    (void)stackoverflow_install_handler(on_overflow, (void *)signal_stack.start,
                                        range_bytes(signal_stack));
}

void dispatch(int signal_number, siginfo_t *info, void *context)
{
    libsigsegv_action.sa_sigaction(signal_number, info, context);
}
