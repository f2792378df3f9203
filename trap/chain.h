/*
 * The SIGSEGV actions that Brink's handler has displaced, newest first. A fault that is not Brink's
 * is passed to them with their own flags and masks. One of them may pass it back to Brink's
 * handler, and that must not loop.
 */
#ifndef TRAP_CHAIN_H
#define TRAP_CHAIN_H

#include "trap/base.h"

#include <signal.h>

void chain_push(const struct sigaction *displaced);

/* True if a displaced handler has passed this fault back to Brink. */
bool chain_has_seen(const void *context);

bool chain_has_handler(void);

/* Delivers the signal to the next displaced action, as the kernel would have. */
void chain_pass_on(int signal_number, siginfo_t *info, void *context);

#endif
