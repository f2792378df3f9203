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

uint64_t clock_ns(void);

#endif
