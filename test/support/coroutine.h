/* Coroutines by makecontext, on registered stacks. All in the header, as musl has no makecontext.
 */
#ifndef TEST_COROUTINE_H
#define TEST_COROUTINE_H

#include "heap.h"
#include "tap.h"

#include <sys/mman.h>
#include <ucontext.h>

struct coroutine {
    ucontext_t context;
    ucontext_t resumer;
    brink_stack *stack;
};

/* It lies outside the roots, as the registers that a real scheduler saves would. */
static inline struct coroutine *coroutine_unregistered(void (*body)(void), size_t stack_bytes)
{
    struct coroutine *const coroutine =
        mmap(NULL, sizeof *coroutine + stack_bytes, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(coroutine != MAP_FAILED && getcontext(&coroutine->context) == 0);
    coroutine->context.uc_stack = (stack_t){.ss_sp = coroutine + 1, .ss_size = stack_bytes};
    coroutine->context.uc_link = &coroutine->resumer;
    makecontext(&coroutine->context, body, 0);
    return coroutine;
}

static inline struct coroutine *coroutine_new(void (*body)(void), size_t stack_bytes)
{
    struct coroutine *coroutine = coroutine_unregistered(body, stack_bytes);
    coroutine->stack = brink_stack_add(coroutine + 1, stack_bytes);
    CHECK(coroutine->stack != NULL);
    return coroutine;
}

static inline void coroutine_free(struct coroutine *coroutine)
{
    brink_stack_remove(coroutine->stack);
    CHECK(munmap(coroutine, sizeof *coroutine + coroutine->context.uc_stack.ss_size) == 0);
}

static inline void coroutine_swap_in(void *data)
{
    struct coroutine *coroutine = data;
    CHECK(swapcontext(&coroutine->resumer, &coroutine->context) == 0);
}

static inline void coroutine_swap_out(void *data)
{
    struct coroutine *coroutine = data;
    CHECK(swapcontext(&coroutine->context, &coroutine->resumer) == 0);
}

/* From a thread's own stack. */
static inline void coroutine_resume(struct coroutine *coroutine)
{
    brink_stack_switch(NULL, coroutine_swap_in, coroutine);
}

static inline void coroutine_yield(struct coroutine *coroutine)
{
    brink_stack_switch(coroutine->stack, coroutine_swap_out, coroutine);
}

#endif
