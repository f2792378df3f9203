#include "runtime/refill.h"

#include "check/inject.h"
#include "driver/collect.h"
#include "observe/samples.h"
#include "observe/stats.h"
#include "policy/schedule.h"
#include "runtime/enter.h"
#include "runtime/out_of_memory.h"

/* A remainder below this share of the budget is not worth a trap. */
enum { REMAINDER_DIVISOR = 8 };

#define SHORT_RUN_BYTES (16 * KIB)

static bool budget_is_spent(size_t bytes)
{
    return schedule.budget < larger(bytes, smaller(schedule.nursery_bytes, segment_bytes()) /
                                               (REMAINDER_DIVISOR * world.thread_count));
}

/* A thread that goes to sleep keeps its run, so together they may hold little of a limited heap. */
static size_t longest_run(void)
{
    const size_t most = samples_are_wanted() ? SAMPLE_BYTES : SIZE_MAX;
    const size_t share = schedule_limit() / (16 * world.thread_count);
    return world.thread_count == 1 ? most : smaller(larger(share, SHORT_RUN_BYTES), most);
}

static void note_run(struct refill *refill, size_t bytes)
{
    refill->new_run_bytes = bytes;
    schedule.budget = excess(schedule.budget, bytes);
    costs.refills += bytes != 0;
}

static struct segment *take_run(struct refill *refill)
{
    const size_t share = larger(schedule.nursery_bytes / world.thread_count, MIN_NURSERY_BYTES);
    const size_t want = smaller(smaller(schedule.budget, share), longest_run());
    struct segment *segment = nursery_take(want, refill->bytes);
    if (segment != NULL)
        note_run(refill, segment->guard - segment->run.start);
    return segment;
}

static bool extend_run(struct mutator *self, struct refill *refill)
{
    if (self->segment == NULL || budget_is_spent(refill->bytes) || longest_run() < segment_bytes())
        return false;
    self->segment->run.end = mutator_run_end(self);
    const size_t bytes = nursery_extend(self->segment, refill->bytes);
    note_run(refill, bytes);
    return bytes != 0;
}

static bool find_room(struct mutator *self, struct refill *refill)
{
    struct segment *segment = self->segment;
    uintptr_t start = mutator_run_end(self);
    const bool fits = segment != NULL && start + refill->bytes <= segment->guard;
    if (!fits && extend_run(self, refill)) {
        start = segment->run.end;
    } else if (!fits) {
        mutator_retire_run(self);
        segment = budget_is_spent(refill->bytes) ? NULL : take_run(refill);
        for (struct effort effort = {0}; segment == NULL; segment = take_run(refill))
            if (!effort_make_room(&effort))
                return false;
        start = segment->run.start;
    }
    mutator_use_run(self, segment, start, inject_counts_allocations());
    refill->room = (struct brink_impl_room){start, self->fast->next + refill->bytes};
    return true;
}

void refill_try(struct mutator *self, struct refill *refill)
{
    const bool is_allowed = refill->was_tried || collect_injected_faults();
    refill->was_tried = true;
    refill->has_failed = !is_allowed || !find_room(self, refill);
}

static void try_outside_handler(struct refill *refill)
{
    refill->has_failed = !runtime_attach();
    if (refill->has_failed)
        return;
    runtime_lock();
    refill_try(mutator_self(), refill);
    runtime_unlock();
}

static void run_callbacks(void)
{
    runtime_lock();
    runtime_leave();
}

/* The program's callbacks may allocate, and so use up the room that was found. Finding room again
 * may collect, and make more callbacks due. Those wait for the next time, or this might never end.
 */
struct brink_impl_room refill_finish(struct refill refill, unsigned flags, uintptr_t entry)
{
    const int saved_errno = errno;
    if (!refill.was_tried)
        try_outside_handler(&refill);
    if (runtime_has_callbacks()) {
        run_callbacks();
        if (!refill.has_failed)
            try_outside_handler(&refill);
    }
    while (refill.has_failed) {
        if (!out_of_memory(refill.bytes - HEADER_BYTES, flags))
            return (struct brink_impl_room){0, 0};
        refill.was_tried = false;
        try_outside_handler(&refill);
    }
    if (refill.new_run_bytes != 0 && samples_are_wanted())
        samples_take(refill.new_run_bytes, entry);
    errno = saved_errno;
    return refill.room;
}

struct brink_impl_room brink_impl_refill(size_t bytes, unsigned flags)
{
    return refill_finish((struct refill){.bytes = bytes}, flags,
                         (uintptr_t)__builtin_frame_address(0));
}
