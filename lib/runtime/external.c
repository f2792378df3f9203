#include "runtime/external.h"

#include "driver/collect.h"
#include "identity/finalizers.h"
#include "policy/external.h"
#include "policy/schedule.h"
#include "runtime/enter.h"

void external_collect_if_due(void)
{
    const enum external_need need = external_need(finalizers.old.count + finalizers.young.count);
    if (need == EXTERNAL_NEEDS_NOTHING)
        return;
    if (need == EXTERNAL_NEEDS_MAJOR)
        schedule_bring_major_forward();
    collect(COLLECT_WHAT_IS_DUE, 0);
}

void brink_external_add(size_t bytes)
{
    KEEP_ERRNO;
    runtime_enter();
    external_add(bytes);
    external_collect_if_due();
    runtime_leave();
}

void brink_external_remove(size_t bytes)
{
    KEEP_ERRNO;
    runtime_lock();
    external_remove(bytes);
    runtime_unlock();
}
