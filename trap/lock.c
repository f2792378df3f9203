#include "trap/lock.h"

#include "arch/arch.h"
#include "trap/refusal.h"

#include <errno.h>
#include <limits.h>
#include <sched.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* The kernel's numbers for a wait and a wake within one process. */
enum { FUTEX_SLEEP = 128, FUTEX_ROUSE = 129 };

/* About as long as a short minor collection and the signals round it. */
enum { SPIN_NS = 100000, SPINS_PER_CLOCK = 16 };
enum { BRIEF_SPINS = 50 };

static bool spinning_allowed;

/* Its address names the thread, in the child of a fork too. */
static THREAD_LOCAL char identity;

uint64_t clock_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

void latch_allow_spinning(bool allowed)
{
    __atomic_store_n(&spinning_allowed, allowed, __ATOMIC_RELAXED);
}

/* False on time-out. */
static bool futex(struct latch *latch, int operation, uint32_t value, const struct timespec *limit)
{
    const int saved_errno = errno;
    const bool has_failed = syscall(SYS_futex, &latch->value, operation, value, limit, NULL, 0) < 0;
    const bool timed_out = has_failed && errno == ETIMEDOUT;
    call_is_needed(has_failed && is_refusal(errno), "futex");
    errno = saved_errno;
    return !timed_out;
}

static void set_and_wake(struct latch *latch, uint32_t value, uint32_t most)
{
    __atomic_store_n(&latch->value, value, __ATOMIC_SEQ_CST);
    if (__atomic_load_n(&latch->sleepers, __ATOMIC_SEQ_CST) != 0)
        futex(latch, FUTEX_ROUSE, most, NULL);
}

void latch_set(struct latch *latch, uint32_t value)
{
    set_and_wake(latch, value, INT_MAX);
}

void latch_add(struct latch *latch, uint32_t amount)
{
    __atomic_add_fetch(&latch->value, amount, __ATOMIC_SEQ_CST);
    if (__atomic_load_n(&latch->sleepers, __ATOMIC_SEQ_CST) != 0)
        futex(latch, FUTEX_ROUSE, INT_MAX, NULL);
}

void spin_once(unsigned *turns)
{
    if (++*turns % (4 * SPINS_PER_CLOCK) == 0)
        sched_yield();
    arch_relax();
}

void spin_lock_take(struct spin_lock *lock)
{
    for (unsigned turns = 0; __atomic_exchange_n(&lock->is_held, true, __ATOMIC_ACQUIRE);)
        while (__atomic_load_n(&lock->is_held, __ATOMIC_RELAXED))
            spin_once(&turns);
}

void latch_spin(const struct latch *latch, uint32_t value)
{
    const uint64_t deadline = clock_ns() + SPIN_NS;
    for (unsigned i = 1; latch_get(latch) == value; i++) {
        if (i % SPINS_PER_CLOCK == 0 && clock_ns() > deadline)
            return;
        /* The thread that is awaited may need this very processor. */
        if (i % SPINS_PER_CLOCK == 0)
            sched_yield();
        arch_relax();
    }
}

bool latch_wait(struct latch *latch, uint32_t value, unsigned milliseconds)
{
    if (__atomic_load_n(&spinning_allowed, __ATOMIC_RELAXED))
        latch_spin(latch, value);
    const struct timespec limit = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    bool in_time = true;
    while (in_time && latch_get(latch) == value) {
        __atomic_add_fetch(&latch->sleepers, 1, __ATOMIC_SEQ_CST);
        in_time = futex(latch, FUTEX_SLEEP, value, milliseconds != 0 ? &limit : NULL);
        __atomic_sub_fetch(&latch->sleepers, 1, __ATOMIC_SEQ_CST);
    }
    return in_time;
}

bool lock_try(struct lock *lock)
{
    if (__atomic_exchange_n(&lock->latch.value, 1, __ATOMIC_SEQ_CST) != 0)
        return false;
    __atomic_store_n(&lock->owner, &identity, __ATOMIC_RELAXED);
    return true;
}

bool lock_try_briefly(struct lock *lock)
{
    for (unsigned spins = 0; !lock_try(lock);) {
        do {
            if (spins++ == BRIEF_SPINS)
                return false;
            arch_relax();
        } while (latch_get(&lock->latch) != 0);
    }
    return true;
}

void lock_take(struct lock *lock)
{
    while (!lock_try(lock))
        latch_wait(&lock->latch, 1, 0);
}

void lock_drop(struct lock *lock)
{
    __atomic_store_n(&lock->owner, NULL, __ATOMIC_RELAXED);
    set_and_wake(&lock->latch, 0, 1);
}

bool lock_is_mine(const struct lock *lock)
{
    return __atomic_load_n(&lock->owner, __ATOMIC_RELAXED) == &identity;
}
