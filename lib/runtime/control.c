/*
 * The interface's functions for collecting on request and for looking at the heap.
 */
#include "driver/collect.h"
#include "heap/old.h"
#include "heap/young.h"
#include "incremental/incremental.h"
#include "observe/events.h"
#include "observe/stats.h"
#include "policy/schedule.h"
#include "runtime/enter.h"
#include "trace/marker.h"
#include "trap/helpers.h"

#include <string.h>

static void collect_on_request(enum collection collection)
{
    KEEP_ERRNO;
    runtime_enter();
    collect(collection, 0);
    runtime_leave();
}

void brink_collect(void)
{
    collect_on_request(COLLECT_ALL);
}

void brink_collect_young(void)
{
    collect_on_request(COLLECT_YOUNG);
}

void brink_impl_hold_collections(bool held)
{
    runtime_lock();
    collect_hold(held);
    runtime_unlock();
}

bool brink_idle(uint64_t ns)
{
    KEEP_ERRNO;
    const uint64_t deadline = clock_ns() + smaller(ns, UINT64_MAX / 2);
    bool has_work;
    do {
        runtime_enter();
        collect_when_idle(deadline);
        has_work = incremental_is_active();
        runtime_leave();
    } while (has_work && clock_ns() < deadline);
    return has_work;
}

void brink_impl_get_stats(struct brink_stats *result, size_t size)
{
    const bool is_nested = lock_is_mine(&world.lock);
    if (!is_nested)
        runtime_lock();
    mutators_sync();
    struct brink_stats now = stats;
    size_t uncounted = mutators_old_run_bytes;
    FOR_EACH_THREAD (mutator)
        uncounted += __atomic_load_n(&mutator->uncounted_bytes, __ATOMIC_RELAXED);
    now.allocated_bytes += nursery_allocated_bytes() + uncounted;
    now.live_bytes = schedule_live_bytes() + uncounted;
    now.heap_bytes = commit.bytes;
    now.helpers = helpers_count();
    now.concurrent_bytes = marker_concurrent_bytes();
    now.pinned_objects = nursery.survivor_count;
    now.heap_limit = commit.limit == SIZE_MAX ? 0 : commit.limit;
    if (!is_nested)
        runtime_unlock();
    memset(result, 0, size);
    memcpy(result, &now, smaller(size, sizeof now));
}

void brink_on_collection(brink_event_fn callback, void *data)
{
    runtime_lock();
    events_set_callback(callback, data);
    runtime_unlock();
}

struct walk {
    brink_walk_fn callback;
    void *data;
    bool goes_on;
};

static void walk_old(struct object *object, struct header header, void *data)
{
    struct walk *walk = data;
    const struct brink_object found = {object, object_bytes(object, header),
                                       header_type(header)->name, header_has(header, HEADER_ARRAY)};
    walk->goes_on = walk->goes_on && walk->callback(&found, walk->data);
}

static void walk_young(struct object *object, void *data)
{
    walk_old(object, *own_header(object), data);
}

static void end_walk(struct walk *walk)
{
    (void)walk;
    runtime_leave();
}

/* The lock keeps objects still. Other threads run on meanwhile, so the callback can use malloc and
 * stdio, whose locks a stopped thread might hold. */
void brink_walk(brink_walk_fn callback, void *data)
{
    KEEP_ERRNO;
    runtime_enter();
    __attribute__((cleanup(end_walk))) struct walk walk = {callback, data, true};
    collect(COLLECT_ALL, 0);
    old_each(walk_old, &walk);
    FOR_EACH_SEGMENT (segment)
        young_each_survivor(segment, walk_young, &walk);
}
