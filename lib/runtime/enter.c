#include "runtime/enter.h"

#include "observe/events.h"
#include "observe/pin_report.h"
#include "runtime/helpers.h"
#include "runtime/out_of_memory.h"
#include "trap/report.h"

#include <pthread.h>

void runtime_check_caller(void)
{
    if (lock_is_mine(&world.lock))
        fatal("Brink was called from a trace function, a root callback, a heap walk or a signal "
              "handler, none of which may call it");
    if (world_local.critical_depth != 0)
        fatal("Brink was called between brink_critical_begin and brink_critical_end");
    if (mutator_self() != NULL && mutator_self()->is_blocking)
        fatal("Brink was called from inside brink_call_blocking");
}

/* What runtime_unlock puts back. */
static THREAD_LOCAL int cancel_state;

/* Code under the lock may reach a cancellation point: in stdio, in libsigsegv's set-up, or in a
 * callback. A thread that was cancelled there would die holding the lock. */
void runtime_lock(void)
{
    runtime_check_caller();
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    world_lock();
}

void runtime_unlock(void)
{
    lock_drop(&world.lock);
    pthread_setcancelstate(cancel_state, NULL);
}

bool runtime_has_callbacks(void)
{
    return events_are_pending() || pin_report_is_pending() || runtime_helpers_are_due();
}

void runtime_leave(void)
{
    pin_report_name_roots();
    runtime_unlock();
    runtime_start_helpers();
    events_deliver();
}

struct mutator *runtime_enter(void)
{
    while (!runtime_attach())
        out_of_memory(0, 0);
    runtime_lock();
    return mutator_self();
}
