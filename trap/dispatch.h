/* How a fault gets from Brink's front handler to its client: through libsigsegv, or directly. */
#ifndef TRAP_DISPATCH_H
#define TRAP_DISPATCH_H

#include "trap/base.h"

#include <signal.h>

/* Both may replace the SIGSEGV action, which the caller then puts right. */
void dispatch_install(void);
void dispatch_watch_stack(struct range signal_stack);

void dispatch(int signal_number, siginfo_t *info, void *context);

/* What a dispatcher calls. Each concerns the calling thread's current fault. */
void fault_offer(void);
bool fault_is_fatal_overflow(void);
_Noreturn void fault_die_of_overflow(void);

#endif
