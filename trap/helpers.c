#include "trap/helpers.h"

#include "trap/lock.h"
#include "trap/pages.h"
#include "trap/signals.h"

#include <pthread.h>

#define STACK_BYTES (512 * KIB)
#define POPULATED_AT_ONCE (2 * MIB)

/* In `inside`, above the count of helpers that are in the job. */
#define OPEN ((uint32_t)1 << 31)

static struct {
    size_t limit;
    size_t tried;        /* to start, since the last were dismissed */
    size_t count;        /* they have the numbers from 1 to this */
    bool is_starting;    /* a thread is in helpers_start */
    uint32_t generation; /* a helper of an earlier one ends */
    struct latch jobs;   /* changes for each, and to dismiss the helpers */
    struct latch inside;
    size_t job_count; /* of the helpers that may join this one */
    void (*work)(size_t number, void *data);
    void *data;
    enum helpers_urgency urgency;
    struct spin_lock populate_lock;
    struct range to_populate;
    bool has_pages_to_populate;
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

static bool should_populate(void)
{
    return __atomic_load_n(&helpers.has_pages_to_populate, __ATOMIC_RELAXED) &&
           (!is_open() || __atomic_load_n(&helpers.urgency, __ATOMIC_RELAXED) != HELPERS_IN_PAUSE);
}

static void set_to_populate(struct range memory)
{
    helpers.to_populate = memory;
    __atomic_store_n(&helpers.has_pages_to_populate, memory.start < memory.end, __ATOMIC_RELAXED);
}

static void populate_some(void)
{
    spin_lock_take(&helpers.populate_lock);
    const struct range memory = helpers.to_populate;
    const size_t bytes = smaller(range_bytes(memory), POPULATED_AT_ONCE);
    set_to_populate((struct range){memory.start + bytes, memory.end});
    spin_lock_drop(&helpers.populate_lock);
    pages_populate(memory.start, bytes);
}

void helpers_populate(struct range memory)
{
    spin_lock_take(&helpers.populate_lock);
    const bool follows = helpers.to_populate.end == memory.start && memory.start < memory.end;
    set_to_populate((struct range){follows ? helpers.to_populate.start : memory.start, memory.end});
    spin_lock_drop(&helpers.populate_lock);
    latch_add(&helpers.jobs, 1);
}

static void *serve(void *argument)
{
    const size_t number = (uintptr_t)argument & UINT8_MAX;
    const uint32_t generation = (uint32_t)((uintptr_t)argument >> 8);
    for (;;) {
        const uint32_t job = latch_get(&helpers.jobs);
        if (__atomic_load_n(&helpers.generation, __ATOMIC_SEQ_CST) != generation)
            return NULL;
        while (should_populate())
            populate_some();
        if (join()) {
            if (number <= helpers.job_count && helpers.generation == generation)
                helpers.work(number, helpers.data);
            latch_add(&helpers.inside, UINT32_MAX);
        }
        if (should_populate())
            continue;
        latch_spin(&helpers.jobs, job);
        latch_wait(&helpers.jobs, job, 0);
    }
}

void helpers_limit(size_t count)
{
    helpers.limit = count;
}

bool helpers_would_start(size_t count)
{
    return __atomic_load_n(&helpers.tried, __ATOMIC_RELAXED) < count;
}

static bool start_one(size_t number)
{
    pthread_attr_t attributes;
    pthread_t thread;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    const uintptr_t argument = (uintptr_t)helpers.generation << 8 | number;
    const bool has_started = pthread_create(&thread, &attributes, serve, (void *)argument) == 0;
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
    latch_add(&helpers.jobs, 1);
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
    return !is_open() || should_populate();
}

static void forget(void)
{
    __atomic_add_fetch(&helpers.generation, 1, __ATOMIC_SEQ_CST);
    helpers.tried = helpers.count = 0;
}

void helpers_dismiss(void)
{
    helpers_close();
    forget();
    latch_add(&helpers.jobs, 1);
}

void helpers_after_fork(void)
{
    forget();
    helpers.is_starting = false;
    helpers.jobs.sleepers = 0;
    helpers.inside = (struct latch){0, 0};
    helpers.populate_lock = (struct spin_lock){false};
    set_to_populate((struct range){0, 0});
}
