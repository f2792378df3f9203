/* Naming the use of a stale pointer. Under stress it faults on memory that is in quarantine
 * (heap/quarantine.h). The report says what was there, and guesses from where the pointer is still
 * held which of the four rules was broken. The fault then takes its course, so a debugger or a core
 * dump shows the instruction. */
#ifndef CHECK_STALE_H
#define CHECK_STALE_H

#include "trap/base.h"

/* In a handler of SIGSEGV. False, with nothing printed, if the address is not in quarantine. */
bool stale_report(uintptr_t address, const void *context);

/* Code with no traps has no handler that would call that. This installs one, unless the program has
 * its own. It needs the world's lock. */
void stale_watch(void);

#endif
