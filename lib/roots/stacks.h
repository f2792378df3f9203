/*
 * Threads' own stacks and coroutines' stacks, and how much of each is in use. Where that cannot be
 * known, all of the stack that can be read is scanned. Scanning too much only keeps garbage,
 * whereas scanning too little would lose objects.
 */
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
    uint64_t last_round;             /* in which it was visited */
    struct memo memo;
};

/* Describes the calling thread's own stack. It may call malloc. */
bool stack_describe_own(struct brink_stack *stack);
bool stack_holds(struct brink_stack *stack, uintptr_t address);

/* The rest need the world's lock. */
void stacks_add(struct brink_stack *stack);
void stacks_remove(struct brink_stack *stack);

typedef void (*stack_fn)(struct range used, struct memo *memo, void *data);

/* The rest need the world stopped. */

/* Sets an interrupted thread's `signal_stack` where the stop signal's context could not say. */
void stacks_find_signal_stack(struct world_thread *thread, struct brink_stack *own);

/* Visits what is in use of the thread's own stack, of its signal stack if it is on that, and of any
 * coroutine's stack that it may be running on. */
void stacks_each_of_thread(const struct world_thread *thread, struct brink_stack *own,
                           stack_fn visit, void *data);

/* To visit all stacks: begin a round, visit those of each thread, and then those that are left. */
void stacks_begin_round(void);
void stacks_each_unvisited(stack_fn visit, void *data);

#endif
