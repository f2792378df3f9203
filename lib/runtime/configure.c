#include "runtime/configure.h"

#include "check/fault_sweep.h"
#include "check/inject.h"
#include "config/system.h"
#include "heap/ahead.h"
#include "incremental/incremental.h"
#include "observe/pretenure.h"
#include "observe/timeline.h"
#include "policy/schedule.h"
#include "runtime/arrays.h"
#include "runtime/enter.h"
#include "runtime/start.h"
#include "runtime/traps.h"
#include "trap/helpers.h"
#include "trap/report.h"
#include "trap/unwind.h"

#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

static bool is_configured;

static const char *environment(void)
{
    return getauxval(AT_SECURE) != 0 ? NULL : getenv("BRINK_OPTIONS");
}

/* Returns where the mistake is, or NULL. */
static const char *parse(struct options *into, const char *text, char *error)
{
    if (!options_parse(into, text, ALL_OPTIONS, error))
        return "brink_init";
    return options_parse(into, environment(), ALL_OPTIONS, error) ? NULL : "BRINK_OPTIONS";
}

/* The first option that `next` would change too late, or NULL. */
static const char *too_late(const struct options *next)
{
    if (!heap_is_started())
        return NULL;
    if (next->backing != options.backing)
        return "backing";
    if (next->stop_signal != options.stop_signal &&
        (world.handler_installed || world.thread_count > 1))
        return "stop_signal";
    if (strcmp(next->profile, options.profile) != 0)
        return "profile";
    return strcmp(next->pretenure, options.pretenure) != 0 ? "pretenure" : NULL;
}

static int open_files(const struct options *next)
{
    char error[OPTION_ERROR_BYTES];
    if (strcmp(next->pretenure, options.pretenure) != 0 &&
        !pretenure_load(next->pretenure, error)) {
        report("%s", error);
        return EINVAL;
    }
    if (strcmp(next->timeline, options.timeline) != 0 && !timeline_open(next->timeline)) {
        const int cause = errno;
        report("option timeline: cannot write %s: %s", next->timeline, strerror(cause));
        return cause;
    }
    return 0;
}

/* A quarter of a cgroup's memory is left for the rest of the process. */
static size_t default_limit(void)
{
    const size_t cgroup = system_cgroup_limit("");
    return cgroup == SIZE_MAX ? SIZE_MAX : larger(cgroup / 4 * 3, MIN_HEAP_LIMIT);
}

static bool same_faults(const struct fault_plan *a, const struct fault_plan *b)
{
    bool same = a->alloc_rate == b->alloc_rate && a->seed == b->seed;
    for (size_t kind = 0; kind < FAULT_KINDS; kind++)
        same &= a->points[kind].at == b->points[kind].at &&
                a->points[kind].onwards == b->points[kind].onwards;
    return same;
}

static void apply(const struct options *next)
{
    if (!same_faults(&next->faults, &options.faults) && !fault_sweep_is_running())
        inject_set_plan(&next->faults, NULL);
    options = *next;
    is_configured = true;
    arrays_apply();
    ahead_release();
    helpers_limit(options.gc_threads != 0 ? options.gc_threads - 1 : MAX_HELPERS);
    commit.limit = options.heap_limit != 0 ? options.heap_limit : default_limit();
    if (incremental_would_copy() && !ARCH_HAS_PROBE) {
        report("warning: option pause is ignored, as this processor has no traps");
        options.pause = 0;
    }
    if (incremental_would_copy() && !fault_is_installed())
        traps_install();
    if (!heap_is_started())
        return;
    schedule_reset();
    if (mutator_self() != NULL)
        mutator_retire_run(mutator_self());
}

int configure(const char *text)
{
    struct options next = options;
    char error[OPTION_ERROR_BYTES];
    const char *source = parse(&next, text, error);
    if (source != NULL) {
        report("%s: %s", source, error);
        return EINVAL;
    }
    if (too_late(&next) != NULL) {
        report("brink_init: option %s cannot change once the heap is in use", too_late(&next));
        return EBUSY;
    }
    const int result = open_files(&next);
    if (result == 0)
        apply(&next);
    return result;
}

void configure_load_unwinder(void)
{
    static bool has_tried;
    if ((options.profile_stacks[0] != '\0' || options.pin_report) &&
        !__atomic_exchange_n(&has_tried, true, __ATOMIC_RELAXED) && !unwind_load())
        report("warning: libunwind is missing or was left out, so there are no call stacks");
}

/* No backtrace: the mistake is not the program's. */
void configure_by_default(void)
{
    if (is_configured || configure(NULL) == 0)
        return;
    runtime_unlock();
    _exit(EXIT_FAILURE);
}

void configure_sweep(const char *text)
{
    if ((text == NULL && environment() == NULL) || fault_sweep_is_running())
        return;
    struct options wanted = DEFAULT_OPTIONS;
    char error[OPTION_ERROR_BYTES];
    if (parse(&wanted, text, error) == NULL && wanted.sweep[0] != '\0')
        fault_sweep_program(wanted.sweep);
}

int brink_inject(const char *faults)
{
    struct options wanted = DEFAULT_OPTIONS;
    char error[OPTION_ERROR_BYTES];
    if (!options_parse(&wanted, faults, FAULT_OPTIONS, error)) {
        report("brink_inject: %s", error);
        errno = EINVAL;
        return -1;
    }
    KEEP_ERRNO;
    runtime_lock();
    configure_by_default();
    inject_set_plan(&wanted.faults, NULL);
    runtime_unlock();
    return 0;
}
