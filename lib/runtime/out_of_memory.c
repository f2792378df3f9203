#include "runtime/out_of_memory.h"

#include "check/inject.h"
#include "config/system.h"
#include "driver/collect.h"
#include "observe/stats.h"
#include "policy/schedule.h"
#include "runtime/enter.h"
#include "trap/pages.h"
#include "trap/refusal.h"

#include <stdio.h>

static struct handler {
    brink_out_of_memory_fn function;
    void *data;
} installed;

/* A second compaction is worth it only to move the young objects that the first had no room for, or
 * to ask the system again. */
static bool try_harder(struct effort *effort)
{
    enum { MAX_COLLECTIONS = 3 };
    if (effort->collections == MAX_COLLECTIONS ||
        (effort->has_compacted && schedule.unpromoted_bytes == 0 && !commit.refused))
        return false;
    const uint64_t compactions = stats.compactions;
    const bool is_first = effort->collections++ == 0;
    collect(is_first ? COLLECT_WHAT_IS_DUE : COLLECT_TO_MAKE_ROOM, effort->request);
    effort->has_compacted = !is_first || stats.compactions != compactions;
    return true;
}

bool effort_make_room(struct effort *effort)
{
    while (try_harder(effort))
        if (!schedule.plan.is_exhausted)
            return true;
    return false;
}

void effort_insist(struct effort *effort)
{
    if (effort_make_room(effort))
        return;
    runtime_leave();
    out_of_memory(0, 0);
    runtime_lock();
    *effort = (struct effort){0};
}

void brink_on_out_of_memory(brink_out_of_memory_fn handler, void *data)
{
    runtime_lock();
    installed = (struct handler){handler, data};
    runtime_unlock();
}

void out_of_memory_explain(void)
{
    if (page_refusals.call != NULL)
        report(REFUSAL_FORMAT, page_refusals.call);
    if (page_refusals.is_over_lock_limit)
        report("mlockall has locked this process's memory, and RLIMIT_MEMLOCK allows only %zu KiB; "
               "set heap_limit to at most half of that, or raise it with ulimit -l",
               system_lock_limit() / KIB);
}

static _Noreturn void report_and_abort(size_t request)
{
    char limit[96] = "no heap_limit is set, and the system gives no more";
    char wanted[64] = "Brink's own tables";
    if (commit.limit != SIZE_MAX)
        (void)snprintf(limit, sizeof limit, "the limit is %zu bytes%s", commit.limit,
                       options.heap_limit == 0 ? ", from the cgroup" : "");
    if (request > PTRDIFF_MAX)
        (void)snprintf(wanted, sizeof wanted, "a request of an impossible size");
    else if (request != 0)
        (void)snprintf(wanted, sizeof wanted, "a request of %zu bytes", request);
    out_of_memory_explain();
    fatal("out of memory: no room for %s; %zu bytes are live, %zu are committed, and %s", wanted,
          schedule_live_bytes(), commit.bytes, limit);
}

bool out_of_memory(size_t request, unsigned flags)
{
    if (flags & BRINK_IMPL_TRY) {
        errno = ENOMEM;
        return false;
    }
    KEEP_ERRNO;
    runtime_lock();
    const struct handler now = installed;
    runtime_unlock();
    if (now.function == NULL || !now.function(request, now.data))
        report_and_abort(request);
    return true;
}
