#include "trap/helpers.h"

#include "trap/lock.h"
#include "trap/signals.h"

#include <limits.h>
#include <link.h>
#include <pthread.h>
#include <sched.h>

#define STACK_BYTES (512 * KIB)

/* The kernel may take a few ticks to move a thread to an idle processor. */
#define MIGRATION_NS 50000000

/* In `inside`, above the count of helpers that are in the job. */
#define OPEN ((uint32_t)1 << 31)

static struct {
    size_t limit;
    size_t tried;     /* to start, since the last were dismissed */
    size_t count;     /* they have the numbers from 1 to this */
    bool is_starting; /* a thread is in helpers_start */
    bool are_dismissed;
    pthread_t threads[MAX_HELPERS];
    struct latch jobs; /* changes for each, and to dismiss the helpers */
    struct latch inside;
    size_t job_count; /* of the helpers that may join this one */
    void (*work)(size_t number, void *data);
    void *data;
    enum helpers_urgency urgency;
    bool (*chore)(void); /* NULL while there is none, or a helper is at it */
    int callers_processor;
} helpers NOT_A_ROOT = {.limit = MAX_HELPERS};

/* Joining reads the flag that helpers_open released, so the helper sees all that came before.
 * Leaving releases its own writes to helpers_close. */
static bool join(void)
{
    uint32_t inside = latch_get(&helpers.inside);
    while (inside & OPEN)
        if (__atomic_compare_exchange_n(&helpers.inside.value, &inside, inside + 1, true,
                                        __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
            return true;
    return false;
}

static bool is_open(void)
{
    return (__atomic_load_n(&helpers.inside.value, __ATOMIC_RELAXED) & OPEN) != 0;
}

static bool is_urgent(void)
{
    return is_open() && __atomic_load_n(&helpers.urgency, __ATOMIC_RELAXED) == HELPERS_IN_PAUSE;
}

static bool should_do_chore(void)
{
    return __atomic_load_n(&helpers.chore, __ATOMIC_RELAXED) != NULL && !is_urgent();
}

static void do_chore(void)
{
    bool (*const step)(void) = __atomic_exchange_n(&helpers.chore, NULL, __ATOMIC_ACQUIRE);
    if (step != NULL && step())
        __atomic_store_n(&helpers.chore, step, __ATOMIC_RELEASE);
}

/* A thread is often woken on its waker's processor. Work there would stall the program. */
static void keep_out_of_the_way(void)
{
    const uint64_t deadline = clock_ns() + MIGRATION_NS;
    while ((is_open() || should_do_chore()) && !is_urgent() && clock_ns() < deadline &&
           sched_getcpu() == __atomic_load_n(&helpers.callers_processor, __ATOMIC_RELAXED))
        sched_yield();
}

static void wake(void)
{
    KEEP_ERRNO;
    const int processor = sched_getcpu();
    __atomic_store_n(&helpers.callers_processor, processor >= 0 ? processor : INT_MAX,
                     __ATOMIC_RELAXED);
    latch_add(&helpers.jobs, 1);
}

void helpers_post_chore(bool (*step)(void))
{
    __atomic_store_n(&helpers.chore, step, __ATOMIC_RELEASE);
    wake();
}

static void *serve(void *argument)
{
    const size_t number = (uintptr_t)argument;
    for (;;) {
        const uint32_t job = latch_get(&helpers.jobs);
        if (__atomic_load_n(&helpers.are_dismissed, __ATOMIC_SEQ_CST))
            return NULL;
        keep_out_of_the_way();
        while (should_do_chore())
            do_chore();
        if (join()) {
            if (number <= helpers.job_count)
                helpers.work(number, helpers.data);
            latch_add(&helpers.inside, UINT32_MAX);
        }
        if (should_do_chore())
            continue;
        latch_spin(&helpers.jobs, job);
        latch_wait(&helpers.jobs, job, 0);
    }
}

void helpers_limit(size_t count)
{
    helpers.limit = count;
}

bool helpers_would_start(size_t wanted)
{
    return __atomic_load_n(&helpers.tried, __ATOMIC_RELAXED) < wanted;
}

static int add_thread_locals(struct dl_phdr_info *module, size_t size, void *bytes)
{
    (void)size;
    for (size_t i = 0; i < module->dlpi_phnum; i++)
        if (module->dlpi_phdr[i].p_type == PT_TLS)
            *(size_t *)bytes += module->dlpi_phdr[i].p_memsz + module->dlpi_phdr[i].p_align;
    return 0;
}

/* glibc takes the room for a thread's thread-locals out of its stack. */
static bool start_one(size_t number)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    size_t stack_bytes = STACK_BYTES;
    dl_iterate_phdr(add_thread_locals, &stack_bytes);
    pthread_attr_setstacksize(&attributes, stack_bytes);
    const bool has_started =
        pthread_create(&helpers.threads[number - 1], &attributes, serve, (void *)number) == 0;
    pthread_attr_destroy(&attributes);
    return has_started;
}

/* The caller is attached, so the helpers are not dismissed meanwhile. A new thread inherits the
 * mask. */
void helpers_start(size_t wanted)
{
    if (!helpers_would_start(wanted) ||
        __atomic_exchange_n(&helpers.is_starting, true, __ATOMIC_ACQUIRE))
        return;
    KEEP_ERRNO;
    sigset_t all;
    sigset_t mask;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &mask);
    while (helpers.count < wanted && start_one(helpers.count + 1))
        __atomic_add_fetch(&helpers.count, 1, __ATOMIC_RELAXED);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    __atomic_store_n(&helpers.tried, wanted, __ATOMIC_RELAXED);
    __atomic_store_n(&helpers.is_starting, false, __ATOMIC_RELEASE);
}

size_t helpers_count(void)
{
    return smaller(__atomic_load_n(&helpers.count, __ATOMIC_RELAXED), helpers.limit);
}

void helpers_open(void (*work)(size_t number, void *data), size_t count, void *data,
                  enum helpers_urgency urgency)
{
    __atomic_store_n(&helpers.urgency, urgency, __ATOMIC_RELAXED);
    helpers.job_count = count;
    helpers.work = work;
    helpers.data = data;
    latch_add(&helpers.inside, OPEN);
    wake();
}

void helpers_close(void)
{
    uint32_t inside = __atomic_and_fetch(&helpers.inside.value, ~OPEN, __ATOMIC_SEQ_CST);
    for (; inside != 0; inside = latch_get(&helpers.inside)) {
        latch_spin(&helpers.inside, inside);
        latch_wait(&helpers.inside, inside, 0);
    }
}

bool helpers_are_recalled(void)
{
    return !is_open() || should_do_chore();
}

/* The last thread to end runs the program's exit handlers, so that must never be a helper. */
void helpers_dismiss(void)
{
    helpers_close();
    __atomic_store_n(&helpers.chore, NULL, __ATOMIC_RELAXED);
    __atomic_store_n(&helpers.are_dismissed, true, __ATOMIC_SEQ_CST);
    latch_add(&helpers.jobs, 1);
    for (size_t i = 0; i < helpers.count; i++)
        pthread_join(helpers.threads[i], NULL);
    helpers.tried = helpers.count = 0;
    helpers.are_dismissed = false;
}

void helpers_after_fork(void)
{
    helpers.tried = helpers.count = 0;
    helpers.is_starting = false;
    helpers.jobs.sleepers = 0;
    helpers.inside = (struct latch){0, 0};
    helpers.chore = NULL;
}
