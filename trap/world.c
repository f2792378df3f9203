#include "trap/world.h"

#include "trap/report.h"
#include "trap/signals.h"

#include <errno.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

enum state { RUNNING, STOPPED, PARKED };

/* How long a stop waits at first and at most before it tries again, and before it complains. */
enum { FIRST_WAIT_MS = 50, LONGEST_WAIT_MS = 1000, PATIENCE_MS = 10000 };

struct world world NOT_A_ROOT;
THREAD_LOCAL struct world_local world_local;

pid_t world_own_id(void)
{
    const long id = syscall(SYS_gettid);
    call_is_needed(id < 0, "gettid");
    return (pid_t)id;
}

static NOINLINE void call_from_new_frame(void (*function)(uintptr_t stack_pointer, void *data),
                                         void *data)
{
    function((uintptr_t)__builtin_frame_address(0), data);
    COMPILER_FENCE(); /* no tail call: the frame has to stay */
}

NOINLINE void world_call_with_registers_saved(void (*function)(uintptr_t stack_pointer, void *data),
                                              void *data)
{
    __builtin_unwind_init();
    call_from_new_frame(function, data);
    COMPILER_FENCE();
}

void world_publish(const struct fault *fault, uintptr_t stack_pointer)
{
    struct world_thread *self = world_local.self;
    self->fault = fault;
    self->context = NULL;
    self->interrupted = false;
    self->stack_pointer = stack_pointer;
    self->signal_stack = (struct range){0, 0};
    if (fault != NULL) {
        self->stack_pointer = fault_stack_pointer(fault) - ARCH_RED_ZONE_BYTES;
        self->signal_stack = fault_signal_stack(fault->context, self->stack_pointer);
        self->interrupted = fault_probe(fault) == ARCH_PROBE_NONE;
    }
}

static void wait_until_resumed(uintptr_t stack_pointer, void *context)
{
    struct world_thread *self = world_local.self;
    self->fault = NULL;
    self->context = context;
    self->interrupted = true;
    self->stack_pointer = stack_pointer;
    self->signal_stack = fault_signal_stack(context, stack_pointer);
    /* The next stop may find the thread still marked as stopped, and send no signal. So it looks
     * at the epoch again after it has marked itself as running. */
    for (uint32_t epoch; (epoch = latch_get(&world.epoch)) % 2 == 1;) {
        latch_set(&self->state, STOPPED);
        latch_wait(&world.epoch, epoch, 0);
        latch_set(&self->state, RUNNING);
    }
}

/* A signal may come late, when the thread has parked or the world has resumed. */
static void on_stop_signal(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number;
    (void)info;
    const struct world_thread *self = world_local.self;
    if (self == NULL || latch_get(&self->state) != RUNNING || lock_is_mine(&world.lock))
        return;
    if (world_local.critical_depth != 0)
        world_local.stop_deferred = true;
    else
        world_call_with_registers_saved(wait_until_resumed, context);
}

/* A signal that is pending at exec would kill the new program, which has no handler for it. The
 * kernel drops only those that timers have sent, so this one says that it is from a timer. */
static int send_stop_signal(pid_t id)
{
    const int saved_errno = errno;
    const int number = world.signal_number;
    siginfo_t info = {.si_signo = number, .si_code = SI_TIMER};
    int error = syscall(SYS_rt_tgsigqueueinfo, getpid(), id, number, &info) == 0 ? 0 : errno;
    if (is_refusal(error))
        error = syscall(SYS_tgkill, getpid(), id, number) == 0 ? 0 : errno;
    call_is_needed(is_refusal(error), "tgkill");
    errno = saved_errno;
    return error;
}

void world_stop_now(void)
{
    world_local.stop_deferred = false;
    while (send_stop_signal(world_own_id()) == EAGAIN)
        sched_yield();
}

/* Returns whether the program had a handler there. SIGSEGV stays unblocked, so that running out of
 * stack in the handler is reported. */
static bool install_handler(void)
{
    struct sigaction action = {.sa_sigaction = on_stop_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
    struct sigaction earlier;
    signals_fill(&action.sa_mask);
    sigdelset(&action.sa_mask, SIGSEGV);
    call_is_needed(sigaction(world.signal_number, &action, &earlier) != 0, "rt_sigaction");
    world.handler_installed = true;
    return earlier.sa_handler != SIG_DFL && earlier.sa_handler != SIG_IGN;
}

static void need_handler(void)
{
    if (!world.handler_installed && install_handler())
        fatal("the program already handles signal %d, which Brink needs to stop threads; "
              "choose another with the option stop_signal",
              world.signal_number);
}

void world_restore_handler(void)
{
    if (world.handler_installed)
        install_handler();
}

static void count_threads(void)
{
    size_t count = 0;
    for (const struct world_thread *thread = world.threads; thread != NULL; thread = thread->next)
        count += thread->id != 0;
    world.thread_count = count;
    cpu_set_t processors;
    world.is_crowded =
        count > 1 && (sched_getaffinity(0, sizeof processors, &processors) != 0 ||
                      CPU_COUNT(&processors) == 1 || count > (size_t)CPU_COUNT(&processors) + 1);
    latch_allow_spinning(count > 1 && !world.is_crowded);
}

void world_join(struct world_thread *self, int signal_number)
{
    *self = (struct world_thread){.next = world.threads, .id = world_own_id()};
    world.signal_number = signal_number;
    world.threads = self;
    world_local.self = self;
    count_threads();
    if (world.thread_count > 1)
        need_handler();
    signals_change(SIG_UNBLOCK, signal_number, NULL);
}

void world_leave(struct world_thread *thread)
{
    struct world_thread **link = &world.threads;
    while (*link != thread)
        link = &(*link)->next;
    *link = thread->next;
    if (thread == world_local.self)
        world_local.self = NULL;
    count_threads();
}

static bool is_running_elsewhere(const struct world_thread *thread)
{
    return thread != world_local.self && thread->id != 0 && latch_get(&thread->state) == RUNNING;
}

static void ask_to_stop(const struct world_thread *thread)
{
    /* A thread that is not attached may be stopping the only one that is. */
    need_handler();
    int error;
    while ((error = send_stop_signal(thread->id)) == EAGAIN)
        sched_yield();
    if (error != 0)
        fatal("thread %d ended while still attached; one that leaves by a raw system call must "
              "call brink_thread_detach first",
              (int)thread->id);
}

/* Returns a thread that has not stopped in time, or NULL. */
static const struct world_thread *try_to_stop(unsigned milliseconds)
{
    latch_set(&world.epoch, latch_get(&world.epoch) + 1);
    for (const struct world_thread *thread = world.threads; thread != NULL; thread = thread->next)
        if (is_running_elsewhere(thread))
            ask_to_stop(thread);
    for (struct world_thread *thread = world.threads; thread != NULL; thread = thread->next)
        if (is_running_elsewhere(thread) && !latch_wait(&thread->state, RUNNING, milliseconds))
            return thread;
    return NULL;
}

/* A library may block all signals and then wait for a lock that a stopped thread holds. So when a
 * thread is slow to stop, the others are let go on for a moment. */
void world_stop(void)
{
    unsigned waited = 0;
    unsigned wait = FIRST_WAIT_MS;
    for (const struct world_thread *slow; (slow = try_to_stop(wait)) != NULL;) {
        if (waited < PATIENCE_MS && (waited += wait) >= PATIENCE_MS)
            report("still waiting for thread %d to stop: has it blocked signal %d, or blocked "
                   "inside brink_critical_begin?",
                   (int)slow->id, world.signal_number);
        world_resume();
        latch_wait(&(struct latch){0, 0}, 0, wait / 16);
        wait = (unsigned)smaller(2 * wait, LONGEST_WAIT_MS);
    }
}

void world_resume(void)
{
    latch_set(&world.epoch, latch_get(&world.epoch) + 1);
}

void world_park(void)
{
    latch_set(&world_local.self->state, PARKED);
}

void world_unpark(void)
{
    lock_take(&world.lock);
    latch_set(&world_local.self->state, RUNNING);
}

struct parked_call {
    void (*function)(void *data);
    void *data;
};

/* The thread counts as interrupted, as it would if the stop signal had found it here. It may have
 * room that it has yet to use, or be in a signal handler that has called fork. */
static void call_parked(uintptr_t stack_pointer, void *data)
{
    const struct parked_call *call = data;
    world_publish(NULL, stack_pointer);
    world_local.self->interrupted = true;
    world_park();
    if (call->function != NULL)
        call->function(call->data);
    world_unpark();
}

void world_lock_after(void (*function)(void *data), void *data)
{
    if (world_local.self == NULL || latch_get(&world_local.self->state) == PARKED) {
        if (function != NULL)
            function(data);
        lock_take(&world.lock);
        return;
    }
    sigset_t mask;
    signals_hold(&mask);
    world_call_with_registers_saved(call_parked, &(struct parked_call){function, data});
    signals_restore(&mask);
}

void world_lock(void)
{
    if (UNLIKELY(!lock_try_briefly(&world.lock)))
        world_lock_after(NULL, NULL);
}

void world_after_fork(void)
{
    for (struct world_thread *thread = world.threads; thread != NULL; thread = thread->next)
        thread->id = thread == world_local.self ? world_own_id() : 0;
    world.lock.latch.sleepers = 0;
    world.epoch.sleepers = 0;
    count_threads();
}
