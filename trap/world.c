#include "trap/world.h"

#include "trap/report.h"
#include "trap/signals.h"

#include <errno.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

enum state { RUNNING, STOPPED, PARKED };
enum { PATIENCE_SECONDS = 10 };

struct world world NOT_A_ROOT;
THREAD_LOCAL struct world_local world_local;

static pid_t own_id(void)
{
    return (pid_t)syscall(SYS_gettid);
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

static int send_stop_signal(pid_t id)
{
    const int saved_errno = errno;
    const int error = syscall(SYS_tgkill, getpid(), id, world.signal_number) == 0 ? 0 : errno;
    errno = saved_errno;
    return error;
}

void world_stop_now(void)
{
    world_local.stop_deferred = false;
    while (send_stop_signal(own_id()) == EAGAIN)
        sched_yield();
}

static void install_handler(void)
{
    struct sigaction action = {.sa_sigaction = on_stop_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
    struct sigaction earlier;
    signals_fill(&action.sa_mask);
    sigaction(world.signal_number, &action, &earlier);
    if (earlier.sa_handler != SIG_DFL && earlier.sa_handler != SIG_IGN)
        fatal("the program already handles signal %d, which Brink needs to stop threads; "
              "choose another with the option stop_signal",
              world.signal_number);
    world.handler_installed = true;
}

static void count_threads(void)
{
    size_t count = 0;
    for (const struct world_thread *thread = world.threads; thread != NULL; thread = thread->next)
        count += thread->id != 0;
    world.thread_count = count;
    cpu_set_t processors;
    latch_allow_spinning(count > 1 && sched_getaffinity(0, sizeof processors, &processors) == 0 &&
                         count <= (size_t)CPU_COUNT(&processors) + 1 && CPU_COUNT(&processors) > 1);
}

void world_join(struct world_thread *self, int signal_number)
{
    *self = (struct world_thread){.next = world.threads, .id = own_id()};
    world.signal_number = signal_number;
    world.threads = self;
    world_local.self = self;
    count_threads();
    if (world.thread_count > 1 && !world.handler_installed)
        install_handler();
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
    int error;
    while ((error = send_stop_signal(thread->id)) == EAGAIN)
        sched_yield();
    if (error != 0)
        fatal("thread %d ended while still attached; one that first uses Brink in a late "
              "thread-specific destructor must call brink_thread_detach",
              (int)thread->id);
}

void world_stop(void)
{
    latch_set(&world.epoch, latch_get(&world.epoch) + 1);
    for (const struct world_thread *thread = world.threads; thread != NULL; thread = thread->next)
        if (is_running_elsewhere(thread))
            ask_to_stop(thread);
    for (struct world_thread *thread = world.threads; thread != NULL; thread = thread->next) {
        if (!is_running_elsewhere(thread) || latch_wait(&thread->state, RUNNING, PATIENCE_SECONDS))
            continue;
        report("still waiting for thread %d to stop: has it blocked signal %d, or blocked inside "
               "brink_critical_begin?",
               (int)thread->id, world.signal_number);
        latch_wait(&thread->state, RUNNING, 0);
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

void world_after_fork(void)
{
    for (struct world_thread *thread = world.threads; thread != NULL; thread = thread->next)
        thread->id = thread == world_local.self ? own_id() : 0;
    world.lock.latch.sleepers = 0;
    world.epoch.sleepers = 0;
    count_threads();
}
