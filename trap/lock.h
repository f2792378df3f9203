/* Waiting and locking by futex. Unlike pthread's, all of it is safe in a signal handler, is no
 * cancellation point, and leaves errno alone. */
#ifndef TRAP_LOCK_H
#define TRAP_LOCK_H

#include "trap/base.h"

/* A word that threads can wait on. */
struct latch {
    uint32_t value;
    uint32_t sleepers;
};

struct lock {
    struct latch latch;
    const void *owner;
};

/* Spinning before a sleep pays only while each thread has a processor. */
void latch_allow_spinning(bool allowed);

static inline uint32_t latch_get(const struct latch *latch)
{
    return __atomic_load_n(&latch->value, __ATOMIC_SEQ_CST);
}

void latch_set(struct latch *latch, uint32_t value);
void latch_add(struct latch *latch, uint32_t amount);

/* Spins for a short while, or until the latch no longer holds `value`. */
void latch_spin(const struct latch *latch, uint32_t value);

/* Waits while the latch holds `value`, for at most `milliseconds` unless that is 0. False on
 * time-out.
 */
bool latch_wait(struct latch *latch, uint32_t value, unsigned milliseconds);

bool lock_try(struct lock *lock);

/* The same, but it spins for about as long as a few system calls take. */
bool lock_try_briefly(struct lock *lock);
void lock_take(struct lock *lock);
void lock_drop(struct lock *lock);
bool lock_is_mine(const struct lock *lock);

/* For the collector's threads, which hold it for a few instructions at a time. */
struct spin_lock {
    bool is_held;
};

void spin_lock_take(struct spin_lock *lock);

static inline void spin_lock_drop(struct spin_lock *lock)
{
    __atomic_store_n(&lock->is_held, false, __ATOMIC_RELEASE);
}

/* One turn of a loop that waits for another thread, which may need this very processor. */
void spin_once(unsigned *turns);

uint64_t clock_ns(void);

#endif
