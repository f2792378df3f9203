#include "roots/safe_stack.h"

#include "trap/tools.h"

static void *const *(*finder)(void);

void safe_stack_set_finder(void *const *(*find_pointer)(void))
{
    finder = find_pointer;
}

struct safe_stack safe_stack_of_thread(void)
{
    return (struct safe_stack){tools_unsafe_stack(), finder != NULL ? finder() : NULL};
}

/* A function that calls nothing may use its frame without moving the pointer, so a margin below it
 * is taken in. */
struct range safe_stack_in_use(const struct safe_stack *stack)
{
    enum { MARGIN_BYTES = 1024 };
    struct range used = stack->range;
    if (stack->pointer != NULL && (uintptr_t)*stack->pointer <= used.end)
        used.start = larger(used.start, excess((uintptr_t)*stack->pointer, MARGIN_BYTES));
    return used;
}
