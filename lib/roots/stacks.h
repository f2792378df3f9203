/* Threads' own stacks and coroutines' stacks, and how much of each is in use. */
#ifndef ROOTS_STACKS_H
#define ROOTS_STACKS_H

#include "roots/memo.h"
#include "trap/world.h"

struct brink_stack {
    struct brink_stack *next;
    struct brink_stack *previous;
    struct range range;
    uintptr_t mapped_from; /* the main thread's stack is mapped only as far as it has grown */
    volatile uintptr_t suspended_at; /* 0 unless it was left through brink_stack_switch */
    uintptr_t running_at;            /* during a scan; 0 unless a thread is on it */
    struct memo memo;
};

/* Describes the calling thread's own stack. It may call malloc. */
bool stack_describe_own(struct brink_stack *stack);
bool stack_holds(struct brink_stack *stack, uintptr_t address);

/* The rest need the world's lock. */
void stacks_add(struct brink_stack *stack);
void stacks_remove(struct brink_stack *stack);

/* For each thread first, and then once for the coroutines. */
void stacks_scan_thread(struct ambiguous_scan *scan, const struct world_thread *thread,
                        struct brink_stack *own);
void stacks_scan_coroutines(struct ambiguous_scan *scan);

#endif
