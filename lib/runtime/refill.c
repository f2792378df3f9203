#include "runtime/refill.h"

#include "check/inject.h"
#include "driver/collect.h"
#include "heap/pretenured.h"
#include "observe/samples.h"
#include "observe/stats.h"
#include "policy/schedule.h"
#include "runtime/enter.h"
#include "runtime/out_of_memory.h"
#include "runtime/stress.h"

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

static struct room_wanted room_wanted(const struct refill *refill)
{
    const size_t share = larger(schedule.nursery_bytes / world.thread_count, MIN_NURSERY_BYTES);
    return (struct room_wanted){.need = refill->bytes,
                                .want = smaller(smaller(schedule.budget, share), longest_run()),
                                .least_hole = schedule_least_hole(refill->is_trap)};
}

static void use_run(struct mutator *self, struct segment *segment, struct refill *refill)
{
    mutator_use_run(self, segment, segment->run.end, inject_counts_allocations());
    refill->room = (struct brink_impl_room){segment->run.end, self->fast->next + refill->bytes};
}

static void use_old_run(struct mutator *self, struct refill *refill)
{
    mutator_use_old_run(self);
    refill->room = (struct brink_impl_room){self->fast->next, self->fast->next + refill->bytes};
}

static bool take_run(struct mutator *self, struct refill *refill)
{
    if (schedule.allocates_old && !inject_counts_allocations() &&
        pretenured_open(&self->pretenured, true)) {
        note_run(refill, BLOCK_BYTES);
        use_old_run(self, refill);
        return true;
    }
    struct segment *segment = nursery_take(room_wanted(refill));
    if (segment == NULL)
        return false;
    note_run(refill, segment->limit - segment->run.end);
    use_run(self, segment, refill);
    return true;
}

/* A run still has room if allocations are being counted, or a callback has come in between. */
static bool continue_run(struct mutator *self, struct refill *refill)
{
    struct segment *segment = self->segment;
    const uintptr_t start = mutator_run_end(self);
    if (self->has_old_run && start + refill->bytes <= self->pretenured.limit &&
        !inject_counts_allocations()) {
        use_old_run(self, refill);
        return true;
    }
    if (segment == NULL)
        return false;
    segment->run.end = start;
    if (start + refill->bytes > segment->limit) {
        if (budget_is_spent(refill->bytes) || schedule.allocates_old ||
            !nursery_extend(segment, room_wanted(refill)))
            return false;
        note_run(refill, segment->limit - segment->run.end);
    }
    use_run(self, segment, refill);
    return true;
}

static bool find_room(struct mutator *self, struct refill *refill)
{
    const bool is_stressed = stress_is_due(self, 0);
    if (!is_stressed && continue_run(self, refill))
        return true;
    mutator_retire_run(self);
    if (!is_stressed && !budget_is_spent(refill->bytes) && take_run(self, refill))
        return true;
    for (struct effort effort = {0}; effort_make_room(&effort);)
        if (take_run(self, refill))
            return true;
    return false;
}

void refill_try(struct mutator *self, struct refill *refill)
{
    const bool is_allowed = refill->was_tried || collect_injected_faults();
    refill->was_tried = true;
    refill->has_failed = !is_allowed || !find_room(self, refill);
    if (!refill->has_failed)
        stress_limit_run(self, refill->bytes);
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
