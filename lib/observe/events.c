#include "observe/events.h"

#include "config/options.h"
#include "observe/stats.h"
#include "observe/timeline.h"
#include "roots/mutator.h"
#include "trap/report.h"

#include <inttypes.h>
#include <string.h>

static const char *const names[] = {[BRINK_EVENT_MINOR] = "minor",
                                    [BRINK_EVENT_MAJOR] = "major",
                                    [BRINK_EVENT_COMPACTION] = "compaction",
                                    [BRINK_EVENT_STEP] = "step"};

static struct listener {
    brink_event_fn callback;
    void *data;
} listener;

/* The callback hears nothing of the collections that it causes itself. */
static THREAD_LOCAL bool is_delivering;

static uint64_t count(const struct brink_event *event)
{
    stats.copied_bytes += event->copied_bytes;
    if (event->kind == BRINK_EVENT_MINOR) {
        stats.minor_ns += event->pause_ns;
        stats.promoted_bytes += event->copied_bytes;
        return ++stats.minor_collections;
    }
    costs.major_ns += event->pause_ns;
    if (event->kind == BRINK_EVENT_STEP)
        return ++stats.incremental_steps;
    costs.major_live_bytes += event->live_bytes;
    stats.compactions += event->kind == BRINK_EVENT_COMPACTION;
    return ++stats.major_collections;
}

void events_note(const struct brink_event *event)
{
    const uint64_t number = count(event);
    if (options.log)
        report("%s %" PRIu64 ": %" PRIu64 " us, copied %" PRIu64 " KiB, live %" PRIu64
               " KiB, heap %" PRIu64 " KiB, %zu young pinned",
               names[event->kind], number, event->pause_ns / 1000, event->copied_bytes / KIB,
               event->live_bytes / KIB, event->heap_bytes / KIB, nursery.survivor_count);
    timeline_note(names[event->kind], event);
    struct mutator *self = mutator_self();
    if (listener.callback == NULL || self == NULL || is_delivering)
        return;
    /* Steps can pile up between allocations. Collections cannot, and have room kept for them. */
    if (self->event_count <
        (event->kind == BRINK_EVENT_STEP ? MAX_PENDING_EVENTS / 2 : MAX_PENDING_EVENTS))
        self->events[self->event_count++] = *event;
}

void events_note_forced_completion(void)
{
    stats.forced_completions++;
    if (options.log)
        report("forced completion %" PRIu64 ": no room to go on incrementally",
               stats.forced_completions);
}

void events_set_callback(brink_event_fn callback, void *data)
{
    listener = (struct listener){callback, data};
}

bool events_are_pending(void)
{
    return mutator_self() != NULL && mutator_self()->event_count != 0;
}

static void stop_delivering(const bool *unused)
{
    (void)unused;
    is_delivering = false;
}

void events_deliver(void)
{
    if (!events_are_pending())
        return;
    struct mutator *self = mutator_self();
    struct brink_event events[MAX_PENDING_EVENTS];
    world_lock();
    const struct listener now = listener;
    const size_t pending = self->event_count;
    memcpy(events, self->events, pending * sizeof events[0]);
    self->event_count = 0;
    lock_drop(&world.lock);
    __attribute__((cleanup(stop_delivering), unused)) const bool delivering = is_delivering = true;
    for (size_t i = 0; i < pending && now.callback != NULL; i++)
        now.callback(&events[i], now.data);
}
