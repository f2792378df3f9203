/* Call stacks. None of this may run while other threads are stopped, short of a fatal error. */
#ifndef TRAP_UNWIND_H
#define TRAP_UNWIND_H

#include "trap/base.h"

struct unwind_frame {
    uintptr_t pc;
    uintptr_t stack_pointer;
    void *cursor; /* valid during the callback only, and NULL in a quick walk */
};

/* False in a build without libunwind, or where it is not installed. */
bool unwind_load(void);

/* Calls `visit` on each frame, innermost first, until it returns false. Starts at a signal's
 * context, or at the caller when that is NULL. */
void unwind_walk(const void *context, bool (*visit)(const struct unwind_frame *frame, void *data),
                 void *data);

/* The same from the caller, with the compiler's unwinder. Since glibc 2.35 that takes no lock,
 * whereas libunwind waits for the loader's at each new address. It trusts every return address, so
 * it is only for a stack that the C library made. */
void unwind_walk_quickly(bool (*visit)(const struct unwind_frame *frame, void *data), void *data);

void unwind_name(const struct unwind_frame *frame, char *name, size_t capacity);

#endif
