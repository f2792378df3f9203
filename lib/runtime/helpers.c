#include "runtime/helpers.h"

#include "check/inject.h"
#include "config/system.h"
#include "heap/ahead.h"
#include "policy/schedule.h"
#include "runtime/enter.h"
#include "trap/helpers.h"

/* The system is asked only when a helper is first wanted, so a small program never pays for that.
 */
static size_t processors;

/* None starts until a collection has ended this round. A thread may attach for one call, and a
 * child may be about to exec. */
static uint64_t idle_round;

/* Under stress, those that are asked for by number start at once. */
static size_t helpers_wanted(void)
{
    const size_t useful = sizing_helpers(__atomic_load_n(&schedule.found_live, __ATOMIC_RELAXED),
                                         __atomic_load_n(&schedule.old_live, __ATOMIC_RELAXED));
    if (options.major != MAJOR_AUTO)
        return 0;
    if (options.gc_threads != 0)
        return useful != 0 || options.stress != 0 ? smaller(options.gc_threads - 1, MAX_HELPERS)
                                                  : 0;
    /* They would make the system calls differ from run to run, and so a fault hard to replay. */
    if (inject_counts_calls())
        return 0;
    return smaller(useful, processors != 0 ? smaller(processors - 1, MAX_HELPERS) : MAX_HELPERS);
}

bool runtime_helpers_are_due(void)
{
    return mutator_self() != NULL &&
           __atomic_load_n(&schedule.rounds, __ATOMIC_RELAXED) != idle_round &&
           helpers_would_start(helpers_wanted());
}

void runtime_start_helpers(void)
{
    if (!runtime_helpers_are_due())
        return;
    KEEP_ERRNO;
    if (processors == 0 && options.gc_threads == 0)
        processors = system_processors("");
    helpers_start(helpers_wanted());
}

void runtime_dismiss_helpers(void)
{
    helpers_dismiss();
    idle_round = schedule.rounds;
}

void runtime_forget_helpers(void)
{
    helpers_after_fork();
    ahead_after_fork();
    idle_round = schedule.rounds;
}
