/*
 * The globals of modules that include neither brink.h nor gc.h. Once libbrink-gc has asked, they
 * are roots too, as they are for Boehm's collector.
 *
 * Such a module comes and goes with no word to Brink, and a collection may not ask the loader, as a
 * stopped thread could be holding its lock. So each collection reads the list that the loader keeps
 * for debuggers, and finds each module's segments from its ELF header.
 */
#ifndef ROOTS_ALL_MODULES_H
#define ROOTS_ALL_MODULES_H

#include "roots/ambiguous.h"

/* Asks the loader, so the caller must not hold the world's lock. False without memory. */
bool all_modules_start(void);

/* These need the world stopped, and do nothing before the start. Only the loader can say where
 * thread-locals are, so the second covers just the modules that were there at the start. */
void all_modules_scan_globals(struct ambiguous_scan *scan);
void all_modules_scan_thread_locals(struct ambiguous_scan *scan, uintptr_t anchor);

#endif
