/*
 * Putting options into force. A set of options is checked whole before any of it is applied, so a
 * mistake changes nothing. BRINK_OPTIONS is applied last, and so wins over brink_init.
 */
#ifndef RUNTIME_CONFIGURE_H
#define RUNTIME_CONFIGURE_H

#include <stdbool.h>

/* Needs the lock. Applies `text` and then the environment. Returns 0, or an errno value after a
 * message, with nothing changed. */
int configure(const char *text);

/* Needs the lock. Reads the environment if nothing has yet, and exits if it is wrong. */
void configure_by_default(void);

/* Without the lock, which a constructor may want while it holds the loader's. Loads libunwind if
 * the options call for it. */
void configure_load_unwinder(void);

/* Without the lock. Runs the sweep that `text` or the environment asks for, if any. */
void configure_sweep(const char *text);

#endif
