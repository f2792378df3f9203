#include "steps.h"

#include "choice.h"
#include "tally.h"

#if __has_include("stepping.h")
#include "stepping.h"
#endif

#if defined(ARCH_STEPS_ONE_THREAD) && ARCH_STEPS_ONE_THREAD

#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <time.h>

enum { STOPS_PER_ROUND = 150, STOPS_PER_WALK = 3, LONGEST_STRIDE = 60, ODDS = 8 };

/* A thread that holds Brink's lock waits in vain, as nothing can collect. */
enum { PATIENT_YIELDS = 300 };

static sem_t requests;
static int stops_left;

/* Chosen beforehand, since the handler may interrupt a choice. */
static __thread unsigned strides[STOPS_PER_WALK];
static __thread unsigned stride_count;

static bool stop_is_pending(void)
{
    sigset_t pending;
    return sigpending(&pending) == 0 && sigismember(&pending, SIGRTMIN + 9) == 1;
}

/* The stop signal stays blocked until this returns, so it lands on the instruction that is next. */
static void on_step(int signal_number, siginfo_t *info, void *context)
{
    (void)signal_number;
    (void)info;
    arch_step_arrive(context);
    if (strides[stride_count - 1]-- == 0) {
        stride_count--;
        sem_post(&requests);
        for (int i = 0; i < PATIENT_YIELDS && !stop_is_pending(); i++)
            sched_yield();
        if (stop_is_pending())
            tally(TALLY_STOPS);
    }
    if (stride_count != 0 && !arch_step_on(context))
        stride_count = 0;
}

bool steps_are_possible(void)
{
    return true;
}

void steps_begin_round(void)
{
    struct sigaction action = {.sa_sigaction = on_step, .sa_flags = SA_SIGINFO};
    sigfillset(&action.sa_mask);
    REQUIRE(sigaction(SIGTRAP, &action, NULL) == 0 && sem_init(&requests, 0, 0) == 0,
            "stepping cannot be set up");
    __atomic_store_n(&stops_left, STOPS_PER_ROUND, __ATOMIC_RELAXED);
}

void steps_end_round(void)
{
    __atomic_store_n(&stops_left, 0, __ATOMIC_RELAXED);
}

bool steps_serve(void)
{
    struct timespec limit;
    clock_gettime(CLOCK_REALTIME, &limit);
    limit.tv_nsec += 1000000;
    limit.tv_sec += limit.tv_nsec / 1000000000;
    limit.tv_nsec %= 1000000000;
    return sem_timedwait(&requests, &limit) == 0;
}

void steps_maybe(void)
{
    if (__atomic_load_n(&stops_left, __ATOMIC_RELAXED) <= 0 || stride_count != 0 || !one_in(ODDS))
        return;
    __atomic_sub_fetch(&stops_left, STOPS_PER_WALK, __ATOMIC_RELAXED);
    for (size_t i = 0; i < STOPS_PER_WALK; i++)
        strides[i] = (unsigned)choose_below(one_in(4) ? 8 * LONGEST_STRIDE : LONGEST_STRIDE);
    stride_count = STOPS_PER_WALK;
    ARCH_STEP_BEGIN();
}

#else

bool steps_are_possible(void)
{
    return false;
}

void steps_begin_round(void)
{
}

void steps_end_round(void)
{
}

bool steps_serve(void)
{
    return false;
}

void steps_maybe(void)
{
}

#endif
