/* clang's SafeStack moves arrays, and locals whose address is taken, to a second stack. Its
 * run-time library says where that is. The pointer into it is a thread-local that only code
 * compiled with SafeStack can name, so brink.h hands over a function that finds it. */
#ifndef ROOTS_SAFE_STACK_H
#define ROOTS_SAFE_STACK_H

#include "brink.h"
#include "trap/base.h"

/* All zero for a thread that has none. */
struct safe_stack {
    struct range range;
    void *const *pointer; /* the thread's own variable, or NULL if its place is unknown */
};

void safe_stack_set_finder(void *const *(*find_pointer)(void));

/* The calling thread's. */
struct safe_stack safe_stack_of_thread(void);

struct range safe_stack_in_use(const struct safe_stack *stack);

#endif
