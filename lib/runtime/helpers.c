#include "runtime/helpers.h"

#include "config/system.h"
#include "policy/schedule.h"
#include "runtime/enter.h"
#include "trap/helpers.h"

/* The system is asked only when a helper is first wanted, so a small program never pays for that.
 */
static size_t processors;

static size_t helpers_wanted(void)
{
    const size_t threads = options.gc_threads != 0 ? options.gc_threads
                           : processors != 0       ? processors
                                                   : MAX_HELPERS;
    const size_t useful = options.stress != 0 && options.gc_threads != 0
                              ? MAX_HELPERS
                              : sizing_helpers(schedule.old_live);
    return options.major == MAJOR_AUTO ? smaller(smaller(threads - 1, useful), MAX_HELPERS) : 0;
}

bool runtime_helpers_are_due(void)
{
    return mutator_self() != NULL && helpers_would_start(helpers_wanted());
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
