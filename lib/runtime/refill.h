/*
 * Finding room for a young object when the thread's run is used up. It takes another run while the
 * nursery's budget lasts, and then collects.
 *
 * The first half is safe in the SIGSEGV handler. Whatever may run the program's own code, such as
 * its out-of-memory handler, is in the second half, which runs outside it.
 */
#ifndef RUNTIME_REFILL_H
#define RUNTIME_REFILL_H

#include "roots/mutator.h"

struct refill {
    size_t bytes;
    bool is_trap;
    bool was_tried; /* refill_try has run, so fault injection has counted this allocation */
    bool has_failed;
    struct brink_impl_room room;
    size_t new_run_bytes;
};

/* Needs the lock. Collects if need be, and sets `room` or `has_failed`. */
void refill_try(struct mutator *self, struct refill *refill);

/* Outside any signal handler, and without the lock. Takes over from refill_try, or starts afresh,
 * and runs the program's callbacks. The room starts at 0 only if `flags` has BRINK_IMPL_TRY. Stack
 * addresses up to `entry` are Brink's own frames. */
struct brink_impl_room refill_finish(struct refill refill, unsigned flags, uintptr_t entry);

#endif
