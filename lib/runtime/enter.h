/* How the interface's functions get into the library. */
#ifndef RUNTIME_ENTER_H
#define RUNTIME_ENTER_H

#include "roots/mutator.h"

#include <errno.h>

static inline void restore_errno(const int *saved)
{
    errno = *saved;
}

/* errno is put back however the enclosing block is left. */
#define KEEP_ERRNO __attribute__((cleanup(restore_errno), unused)) const int kept_errno = errno

/* Dies if the calling thread is somewhere that it may not call Brink from. */
void runtime_check_caller(void);

/* Take and drop the world's lock. The thread cannot be cancelled in between. */
void runtime_lock(void);
void runtime_unlock(void);

/* Unlocks, and then does what a collection has left to be done outside it. */
void runtime_leave(void);
bool runtime_has_errands(void);

/* Starts the heap and attaches the thread, if need be. False without memory. */
bool runtime_attach(void);

/* Attaches, through the out-of-memory handler if need be, and locks. */
struct mutator *runtime_enter(void);

#endif
