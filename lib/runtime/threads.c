/* Attaching and detaching threads, blocking and critical regions, and coroutines. */
#include "collect/collect.h"
#include "config/options.h"
#include "runtime/enter.h"
#include "runtime/start.h"
#include "trap/report.h"
#include "trap/signals.h"

#include <pthread.h>
#include <stdlib.h>

/* Boehm takes SIGPWR and SIGXCPU, and programs mostly count up from SIGRTMIN. */
#define DEFAULT_STOP_SIGNAL (SIGRTMIN + 9)

static struct {
    pthread_key_t key;
    bool exists;
} exits;

/* The first round of destructors is let pass, so that the program's own can still use the heap. */
static void on_thread_exit(void *round)
{
    if (round == &exits && pthread_setspecific(exits.key, &exits.exists) == 0)
        return;
    brink_thread_detach();
}

static int stop_signal(void)
{
    return options.stop_signal != 0 ? options.stop_signal : DEFAULT_STOP_SIGNAL;
}

static bool watch_exit(void)
{
    exits.exists = exits.exists || pthread_key_create(&exits.key, on_thread_exit) == 0;
    return exits.exists && pthread_setspecific(exits.key, &exits) == 0;
}

/* Only an attached thread can collect, so one that finds the heap full attaches on credit. */
static bool attach_within_limit(const struct brink_stack *stack)
{
    const size_t limit = commit.limit;
    commit.limit = larger(limit, commit.bytes + MUTATOR_BYTES);
    const bool attached = mutator_attach(stack, stop_signal());
    commit.limit = limit;
    if (!attached || commit_take(0))
        return attached;
    collect(COLLECT_TO_MAKE_ROOM, 0);
    if (commit_take(0))
        return true;
    mutator_detach();
    return false;
}

bool runtime_attach(void)
{
    if (mutator_self() != NULL)
        return true;
    KEEP_ERRNO;
    struct brink_stack stack;
    process_watch_forks();
    if (!stack_describe_own(&stack))
        return false;
    runtime_lock();
    const bool attached = heap_start() && watch_exit() && attach_within_limit(&stack);
    runtime_unlock();
    return attached;
}

/* A thread that is attached already may have blocked signals since. */
int brink_thread_attach(void)
{
    if (!runtime_attach()) {
        errno = ENOMEM;
        return -1;
    }
    KEEP_ERRNO;
    runtime_lock();
    fault_prepare_thread(mutator_self()->signal_stack);
    signals_change(SIG_UNBLOCK, stop_signal(), NULL);
    runtime_unlock();
    return 0;
}

void brink_thread_detach(void)
{
    if (mutator_self() == NULL)
        return;
    KEEP_ERRNO;
    runtime_lock();
    mutator_detach();
    runtime_unlock();
}

struct blocking_call {
    void *(*function)(void *data);
    void *data;
    void *result;
};

/* Also when the function is left by cancellation or an exception. */
static void stop_blocking(void *mask)
{
    KEEP_ERRNO;
    world_unpark();
    mutator_self()->is_blocking = false;
    lock_drop(&world.lock);
    signals_restore(mask);
}

/* A cleanup attribute would not do: musl cancels a thread without unwinding it. */
static void call_parked(uintptr_t stack_pointer, void *data)
{
    struct blocking_call *call = data;
    sigset_t mask;
    signals_change(SIG_BLOCK, stop_signal(), &mask);
    mutator_self()->is_blocking = true;
    world_publish(NULL, stack_pointer);
    world_park();
    pthread_cleanup_push(stop_blocking, &mask);
    call->result = call->function(call->data);
    pthread_cleanup_pop(1);
}

void *brink_call_blocking(void *(*fn)(void *data), void *data)
{
    if (mutator_self() == NULL || mutator_self()->is_blocking)
        return fn(data);
    runtime_check_caller();
    struct blocking_call call = {fn, data, NULL};
    world_call_with_registers_saved(call_parked, &call);
    return call.result;
}

void brink_critical_begin(void)
{
    /* A barrier in the region could not attach the thread. */
    if (UNLIKELY(mutator_self() == NULL)) {
        runtime_enter();
        runtime_unlock();
    }
    world_critical_begin();
}

void brink_critical_end(void)
{
    if (UNLIKELY(world_local.critical_depth == 0))
        fatal("brink_critical_end has no brink_critical_begin to match");
    world_critical_end();
}

brink_stack *brink_stack_add(void *base, size_t bytes)
{
    const struct range range = {(uintptr_t)base, (uintptr_t)base + bytes};
    if (base == NULL || range.end <= range.start || is_young(range.start)) {
        report("brink_stack_add: %zu bytes at %p cannot be a stack", bytes, base);
        errno = EINVAL;
        return NULL;
    }
    brink_stack *stack = calloc(1, sizeof *stack);
    if (stack == NULL || !runtime_attach()) {
        free(stack);
        errno = ENOMEM;
        return NULL;
    }
    stack->range = range;
    stack->mapped_from = range.start;
    runtime_lock();
    stacks_add(stack);
    runtime_unlock();
    return stack;
}

void brink_stack_remove(brink_stack *stack)
{
    if (stack == NULL)
        return;
    KEEP_ERRNO;
    runtime_lock();
    stacks_remove(stack);
    runtime_unlock();
    free(stack);
}

struct stack_switch {
    brink_stack *from;
    void (*swap)(void *data);
    void *data;
};

static void resume_stack(brink_stack *const *stack)
{
    (*stack)->suspended_at = 0;
}

static void switch_with_registers_saved(uintptr_t stack_pointer, void *data)
{
    const struct stack_switch *request = data;
    __attribute__((cleanup(resume_stack))) brink_stack *const from = request->from;
    if (!stack_holds(from, stack_pointer))
        fatal("brink_stack_switch was told to leave a stack that the thread is not running on");
    from->suspended_at = stack_pointer;
    request->swap(request->data);
}

void brink_stack_switch(brink_stack *from, void (*swap)(void *data), void *data)
{
    if (UNLIKELY(mutator_self() == NULL)) {
        runtime_enter();
        runtime_unlock();
    }
    struct stack_switch request = {from != NULL ? from : &mutator_self()->stack, swap, data};
    world_call_with_registers_saved(switch_with_registers_saved, &request);
}
