#include "stepper.h"

#include "crew.h"
#include "heap.h"
#include "tap.h"

#if __has_include("stepping.h")
#include "stepping.h"

#include <sched.h>
#include <semaphore.h>
#include <signal.h>

static struct {
    enum stopping stopping;
    void (*collect)(void);
    sem_t requests;
    struct stage collected;
    unsigned requested;
    volatile bool is_on;
    volatile size_t to_skip;
    volatile size_t left;
} stepper;

static void collect_on_request(size_t index)
{
    (void)index;
    CHECK(brink_thread_attach() == 0);
    for (;; stage_advance(&stepper.collected)) {
        while (sem_wait(&stepper.requests) != 0)
            continue;
        stepper.collect();
    }
}

static void await_collection(void)
{
    while (!stage_has_reached(&stepper.collected, stepper.requested))
        sched_yield();
}

static bool stop_signal_is_pending(void)
{
    sigset_t pending;
    return sigpending(&pending) == 0 && sigismember(&pending, SIGRTMIN + 9) == 1;
}

static void request_collection(void)
{
    stepper.requested++;
    CHECK(sem_post(&stepper.requests) == 0);
    while (!stage_has_reached(&stepper.collected, stepper.requested) &&
           !(stepper.stopping == STOP_DIRECTLY && stop_signal_is_pending()))
        sched_yield();
}

static void on_step(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number;
    (void)info;
    arch_step_arrive(context);
    await_collection();
    if (!stepper.is_on || stepper.left == 0)
        return;
    if (stepper.to_skip != 0) {
        stepper.to_skip--;
    } else {
        stepper.left--;
        request_collection();
    }
    CHECK(arch_step_on(context));
}

void stepper_start(enum stopping stopping, void (*collect)(void))
{
    static struct crew collector;
    struct sigaction action = {.sa_sigaction = on_step, .sa_flags = SA_SIGINFO};
    stepper.stopping = ARCH_STEPS_ONE_THREAD ? stopping : STOP_IN_HANDLER;
    stepper.collect = collect;
    if (stepper.stopping == STOP_DIRECTLY)
        sigaddset(&action.sa_mask, SIGRTMIN + 9);
    CHECK(brink_thread_attach() == 0 && sem_init(&stepper.requests, 0, 0) == 0 &&
          sigaction(SIGTRAP, &action, NULL) == 0);
    crew_start(&collector, 1, collect_on_request);
}

NOINLINE size_t stepper_run(void (*body)(void), size_t skipped, size_t most)
{
    clear_stack();
    stepper.to_skip = skipped;
    stepper.left = most;
    stepper.is_on = true;
    ARCH_STEP_BEGIN();
    body();
    stepper.is_on = false;
    await_collection();
    return most - stepper.left;
}

#else

void stepper_start(enum stopping stopping, void (*collect)(void))
{
    (void)stopping;
    (void)collect;
    tap_skip("this processor has no way to step");
}

size_t stepper_run(void (*body)(void), size_t skipped, size_t most)
{
    (void)body;
    (void)skipped;
    (void)most;
    tap_skip("this processor has no way to step");
}

#endif
