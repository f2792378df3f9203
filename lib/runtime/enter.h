/*
 * How the interface's functions get into the library. One lock, the world's, guards all shared
 * state. These calls take it, check that the thread is somewhere that it may call Brink from, and
 * attach the thread if need be. The program's callbacks run only after the lock has been dropped.
 */
#ifndef RUNTIME_ENTER_H
#define RUNTIME_ENTER_H

#include "roots/mutator.h"

/* Dies if the calling thread is somewhere that it may not call Brink from. */
void runtime_check_caller(void);

/* Take and drop the world's lock. The thread cannot be cancelled in between. */
void runtime_lock(void);
void runtime_unlock(void);

/* Unlocks, and then does what a collection has left to be done outside it. */
void runtime_leave(void);
bool runtime_has_callbacks(void);

/* Starts the heap and attaches the thread, if need be. False without memory. */
bool runtime_attach(void);

/* Attaches, through the out-of-memory handler if need be, and locks. */
struct mutator *runtime_enter(void);

#endif
