/* Attaching and detaching threads, blocking and critical regions, and coroutines. */
#include "runtime/threads.h"

#include "collect/pause.h"
#include "config/options.h"
#include "driver/collect.h"
#include "policy/schedule.h"
#include "runtime/configure.h"
#include "runtime/enter.h"
#include "runtime/helpers.h"
#include "runtime/start.h"
#include "trap/report.h"
#include "trap/signals.h"

#include <pthread.h>
#include <stdlib.h>

/* Boehm takes SIGPWR and SIGXCPU, and programs mostly count up from SIGRTMIN. */
#define DEFAULT_STOP_SIGNAL (SIGRTMIN + 9)

/* The highest key that every C library has. */
enum { LAST_KEY = 127 };

/*
 * A thread that ends has the destructors of its keys called in order, in up to four rounds, and any
 * of them may use the heap. So Brink has a key before the program's and one after. The last one's
 * destructor detaches the thread, even if it attached in that very round. If the first one's has
 * run too, the thread was attached before it began to end, and it stays so for one more round.
 */
static struct {
    pthread_key_t first;
    pthread_key_t last;
    bool exist;
} keys;

/* Changed under the lock. A stop of the world makes each thread see a change before its next
 * region.
 */
static struct {
    volatile bool are_used;
    volatile unsigned forks; /* in progress */
} regions;

static THREAD_LOCAL enum { NOT_ENDING, ENDING_ATTACHED, ENDING_LATE } ending;

static void at_first_key(void *unused)
{
    (void)unused;
    if (ending == NOT_ENDING)
        ending = ENDING_ATTACHED;
}

static void at_last_key(void *value)
{
    const bool waits = ending == ENDING_ATTACHED && pthread_setspecific(keys.last, value) == 0;
    ending = ENDING_LATE;
    if (!waits)
        brink_thread_detach();
}

/* Keys are handed out from the lowest, so the way to a high one is to take all below it. */
void threads_watch_exits(void)
{
    pthread_key_t taken[LAST_KEY];
    size_t count = 0;
    if (pthread_key_create(&keys.first, at_first_key) != 0)
        return;
    while (count < LAST_KEY && pthread_key_create(&taken[count], at_last_key) == 0 &&
           taken[count++] < LAST_KEY)
        continue;
    keys.exist = count != 0;
    if (keys.exist)
        keys.last = taken[--count];
    while (count != 0)
        pthread_key_delete(taken[--count]);
}

static int stop_signal(void)
{
    return options.stop_signal != 0 ? options.stop_signal : DEFAULT_STOP_SIGNAL;
}

static bool watch_exit(void)
{
    return keys.exist && pthread_setspecific(keys.first, &keys) == 0 &&
           pthread_setspecific(keys.last, &keys) == 0;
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
    process_add_handlers();
    if (!stack_describe_own(&stack))
        return false;
    runtime_lock();
    const bool attached = heap_start() && watch_exit() && attach_within_limit(&stack);
    runtime_unlock();
    configure_load_unwinder();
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
    schedule_count_small_fixed(mutator_self());
    mutator_detach();
    if (world.thread_count == 0)
        runtime_dismiss_helpers();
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

static void wait_for_lock(void)
{
    runtime_enter();
    regions.are_used = true;
    runtime_unlock();
}

/* A barrier in the region could not attach the thread, so that is done first. A thread that forks
 * holds the lock until it has done so. */
void brink_critical_begin(void)
{
    if (UNLIKELY(mutator_self() == NULL || !regions.are_used) && world_local.critical_depth == 0)
        wait_for_lock();
    world_critical_begin();
    while (UNLIKELY(regions.forks != 0) && world_local.critical_depth == 1) {
        world_critical_end();
        wait_for_lock();
        world_critical_begin();
    }
}

void threads_before_fork(void)
{
    regions.forks++;
    if (regions.are_used)
        pause_await_critical_regions();
}

void threads_after_fork(bool is_child)
{
    regions.forks = is_child ? 0 : regions.forks - 1;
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
    if (base == NULL || range.end <= range.start || is_young_and_movable(range.start)) {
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
