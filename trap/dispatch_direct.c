/* The build without libsigsegv. */
#include "trap/dispatch.h"

void dispatch_install(void)
{
}

void dispatch_watch_stack(struct range signal_stack)
{
    (void)signal_stack;
}

void dispatch(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number;
    (void)info;
    (void)context;
    fault_offer();
    if (fault_is_fatal_overflow())
        fault_die_of_overflow();
}
