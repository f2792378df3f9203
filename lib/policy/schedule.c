#include "policy/schedule.h"

#include "heap/arena.h"
#include "heap/commit.h"
#include "heap/fixed.h"
#include "heap/holes.h"
#include "heap/nursery.h"
#include "observe/stats.h"
#include "trap/helpers.h"
#include "trap/pages.h"
#include "trap/world.h"

/* A pin costs as much to find and scan as this many bytes of roots that point at nothing, and more
 * if it has a page to itself. That is left out once pins strand much memory, or a larger nursery
 * would spread them further. */
enum { ROOT_BYTES_PER_SURVIVOR = 8, PINNED_PER_ROOT_BYTE = 4 };
#define MOST_PINNED_COUNTED (8 * MIB)

/* Each minor collection reads all untyped objects too, but does much less with each word. */
enum { UNTYPED_PER_ROOT_BYTE = 8 };

/* A major collection is overdue after so many times the old generation has been allocated, and
 * later each time that it frees little. */
enum { FIRST_OVERDUE_FACTOR = 16, LAST_OVERDUE_FACTOR = 256 };

/* Less idle memory than this is not worth the page faults of getting it back, unless the
 * collection itself was long. */
#define IDLE_SLACK (4 * MIB)

/* Under stress, two rounds in so many allocate old. It shares no factor with the periods of the
 * kinds of collection, so each kind comes to end such a round. */
enum { STRESS_OLD_PERIOD = 11 };

/* What one incremental pause gives back. */
#define RELEASE_PIECE (2 * MIB)

struct schedule schedule;

size_t schedule_occupied(void)
{
    return arena.used_blocks * BLOCK_BYTES - fixed_released_bytes() + nursery.pinned_bytes;
}

size_t schedule_limit(void)
{
    size_t limit = excess(commit.limit, commit.table_bytes) / BLOCK_COST * BLOCK_BYTES;
    if (commit.refused) {
        size_t held = nursery.resident_bytes;
        FOR_EACH_BLOCK (block)
            held += block->kind != BLOCK_FOREIGN ? BLOCK_BYTES : 0;
        limit = smaller(limit, held);
    }
    return smaller(limit, arena.reserved_bytes);
}

size_t schedule_live_bytes(void)
{
    return schedule.old_live + nursery.survivor_bytes;
}

static bool is_all_untyped(void)
{
    return untyped.is_in_use && nursery.segment_count == 0;
}

static size_t root_work(void)
{
    return schedule.root_bytes +
           (is_all_untyped() ? 0 : untyped.ambiguous_bytes / UNTYPED_PER_ROOT_BYTE) +
           nursery.survivor_count * ROOT_BYTES_PER_SURVIVOR +
           smaller(nursery.pinned_bytes - nursery.buffer_bytes,
                   excess(MOST_PINNED_COUNTED, 2 * nursery.stranded_bytes)) /
               PINNED_PER_ROOT_BYTE;
}

static void make_plan(struct major_result result)
{
    result.live = schedule_live_bytes();
    result.occupied = excess(schedule_occupied(), result.later);
    result.reusable = holes_bytes();
    /* Holes in the nursery are no use if what survives there has nowhere to go. */
    result.stranded = (schedule.unpromoted_bytes == 0 ? nursery.stranded_bytes : 0) +
                      fixed_gap_bytes(2 * pages_size());
    result.limit = schedule_limit();
    result.is_all_untyped = is_all_untyped();
    result.gamma = options.gamma;
    result.mode = options.major;
    /* Roots count as live data only so far as they cannot make a limited heap look full. */
    result.live += smaller(root_work() + nursery.pinned_bytes / 2, result.limit / 16);
    schedule.plan = sizing_plan(schedule.plan, result);
    schedule.recent_major_at = larger(
        schedule.plan.major_at, result.shrinks_at_once ? 0 : schedule.recent_major_at / 16 * 15);
    schedule.occupied_after_major = result.occupied - result.reusable + result.request;
    schedule.last_credit = schedule.credit;
    schedule.credit = 0;
    schedule.is_major_wanted = false;
    schedule.allocated_at_major = stats.allocated_bytes;
    schedule.major_ended_ns = clock_ns();
    schedule.majors++;
}

/* The other half is for copies of all that is in it. */
static size_t room_for_nursery(size_t request)
{
    return larger(excess(schedule_limit(), schedule_occupied() + request) / 2, MIN_NURSERY_BYTES);
}

bool schedule_crowds_nursery(size_t request)
{
    return schedule.nursery_bytes - schedule.budget > room_for_nursery(request);
}

static bool may_allocate_old(void)
{
    return options.major == MAJOR_AUTO && options.pause == 0 && options.profile[0] == '\0' &&
           !schedule.plan.compacts && schedule_occupied() + MIB < schedule_limit() / 2;
}

/* An old round tells nothing of survival, so an ordinary one follows it. */
static size_t plan_old_round(struct minor_result last)
{
    const bool follows_old_round = schedule.allocates_old;
    schedule.allocates_old = false;
    if (!may_allocate_old())
        return 0;
    if (options.stress != 0) {
        schedule.allocates_old = schedule.rounds % STRESS_OLD_PERIOD >= STRESS_OLD_PERIOD - 2;
        return 0;
    }
    if (follows_old_round || options.nursery != 0 || !schedule.has_measured_survival)
        return 0;
    schedule.old_round_bytes = sizing_old_round(schedule.plan, last, schedule.old_round_bytes);
    schedule.allocates_old = schedule.old_round_bytes != 0;
    schedule.trial.wait_bytes = excess(schedule.trial.wait_bytes, schedule.old_round_bytes);
    return schedule.old_round_bytes;
}

static void set_budget(void)
{
    const size_t room = room_for_nursery(0);
    const struct minor_result last = {
        .previous_budget = schedule.measured_bytes,
        .survived = schedule.last_promoted,
        .survived_as_cells = schedule.last_promoted_cells,
        .root_bytes = root_work(),
        .occupied = excess(schedule_occupied(), schedule.plan.is_growing ? schedule.credit : 0),
        .reusable = holes_bytes(),
        .limit = schedule_limit(),
        .threads = world.thread_count,
        .trial = schedule.trial};
    size_t bytes = plan_old_round(last);
    schedule.has_measured_survival = false;
    if (bytes == 0)
        bytes = larger(sizing_nursery(schedule.plan, last), schedule.stop_nursery_bytes);
    if (options.pause != 0)
        bytes = larger(schedule.pause_nursery_bytes, root_work());
    if (options.nursery != 0)
        bytes = options.nursery;
    if (options.stress != 0)
        bytes = smaller(smaller(options.stress, bytes) * MAX_CELL_BYTES, bytes);
    schedule.budget = schedule.nursery_bytes = smaller(bytes, room);
    if (!schedule.allocates_old)
        schedule.measured_bytes = schedule.nursery_bytes;
}

void schedule_reset(void)
{
    schedule.overdue_factor = FIRST_OVERDUE_FACTOR;
    schedule.pause_nursery_bytes = sizing_nursery_for_pause(options.pause, 0, 0);
    make_plan((struct major_result){.shrinks_at_once = true});
    set_budget();
}

/* Each size of untyped object takes a whole block for its first, so a small heap of many sizes
 * looks full long before it is. */
static bool blocks_are_barely_used(size_t request)
{
    return untyped.is_in_use &&
           stats.allocated_bytes - schedule.allocated_at_major + request <
               excess(schedule.plan.major_at, schedule.occupied_after_major) / 2;
}

bool schedule_major_is_due(size_t request)
{
    const size_t occupied = schedule_occupied() + request;
    /* Holes count as free. Some may suit nothing that comes, so in a heap that is still able to
     * grow they count only as far as cannot overfill it. */
    const size_t most = schedule.plan.compacts
                            ? SIZE_MAX
                            : excess(schedule.plan.heap_bytes, schedule.plan.major_at) / 4 * 3;
    const size_t reusable = smaller(holes_bytes(), most);
    return schedule.is_major_wanted ||
           excess(schedule.old_live, schedule.found_live + schedule.credit) >
               schedule.plan.most_added ||
           (occupied - reusable > schedule.plan.major_at + schedule.credit &&
            !blocks_are_barely_used(request));
}

size_t schedule_weigh_fixed(size_t bytes)
{
    return is_all_untyped()
               ? bytes
               : sizing_weigh_fixed(schedule.plan, schedule.occupied_after_major, bytes);
}

void schedule_note_fixed(size_t bytes)
{
    schedule.old_live += bytes;
    /* What goes into a gap earns credit too, which must not carry the heap past its plan. */
    const size_t most = excess(schedule.plan.heap_bytes, schedule.plan.major_at + schedule.credit);
    schedule.credit += smaller(bytes - schedule_weigh_fixed(bytes), most);
    /* It may have taken room that the nursery's survivors were going to need. */
    const size_t spent = schedule.nursery_bytes - schedule.budget;
    schedule.budget = smaller(schedule.budget, excess(room_for_nursery(0), spent));
    schedule.nursery_bytes = spent + schedule.budget;
}

void schedule_note_freed(size_t bytes)
{
    schedule.old_live = excess(schedule.old_live, bytes);
    schedule.allocated_at_major =
        smaller(schedule.allocated_at_major + bytes, stats.allocated_bytes);
}

void schedule_count_small_fixed(struct mutator *mutator)
{
    stats.allocated_bytes += mutator->uncounted_bytes;
    schedule_note_fixed(mutator->uncounted_bytes);
    untyped.ambiguous_bytes += mutator->uncounted_ambiguous_bytes;
    mutator->uncounted_bytes = mutator->uncounted_ambiguous_bytes = 0;
}

void schedule_count_old_runs(void)
{
    stats.allocated_bytes += mutators_old_run_bytes;
    schedule.old_live += mutators_old_run_bytes;
    mutators_old_run_bytes = 0;
}

static struct pin_result pins_now(bool costs_trap)
{
    return (struct pin_result){.count = nursery.survivor_count,
                               .held = nursery.pinned_bytes,
                               .stranded = nursery.stranded_bytes,
                               .live = schedule.old_live,
                               .limit = schedule_limit(),
                               .costs_trap = costs_trap,
                               .peak = schedule.pin_peak};
}

size_t schedule_least_hole(bool costs_trap)
{
    return sizing_least_hole(pins_now(costs_trap));
}

void schedule_note_pretenured(size_t bytes)
{
    const bool has_room = schedule_occupied() < schedule_limit() / 4;
    schedule.old_live += bytes;
    schedule.credit += schedule.plan.is_growing && has_room ? bytes / 2 : 0;
}

bool schedule_major_is_overdue(void)
{
    return schedule.plan.heap_bytes > 2 * MIN_HEAP_BYTES &&
           (stats.allocated_bytes - schedule.allocated_at_major) / schedule.overdue_factor >
               larger(schedule_occupied(), MIN_HEAP_BYTES);
}

/* What the heap may hold on to. Copies may take it a little over the plan. Marking in place with a
 * small nursery never uses the part of the heap above `major_at`, and pages that the nursery is
 * about to take have to fit below that too. */
static size_t resident_target(void)
{
    size_t bytes = schedule.plan.heap_bytes;
    if (options.major == MAJOR_AUTO && schedule.trial.credit == 0 && options.nursery == 0) {
        const size_t old =
            schedule.recent_major_at + 2 * larger(schedule.credit, schedule.last_credit);
        const size_t young = CACHE_NURSERY_BYTES * world.thread_count + 4 * root_work();
        const size_t coming = excess(schedule.measured_bytes, nursery.resident_bytes);
        bytes = smaller(bytes, excess(old + young, coming));
    }
    return bytes + bytes / 16 + schedule.stop_nursery_bytes + commit.table_bytes + IDLE_SLACK;
}

struct major_style schedule_major_style(void)
{
    return (struct major_style){
        .compacts = schedule.plan.compacts,
        .copies_all = options.major == MAJOR_COPY,
        .copies_inherited = options.major == MAJOR_COPY || options.stress != 0,
        .is_shared =
            helpers_count() != 0 &&
            (options.stress != 0 || (schedule.lone_majors == 0 && schedule.plan.is_dear_to_mark)),
        .copy_allowance = larger(schedule_occupied() / 16, MIN_HEAP_BYTES / 8)};
}

bool schedule_shares_minor(void)
{
    if (options.stress != 0)
        return schedule.rounds % 3 != 0;
    /* A short pause cannot afford to wait for a helper that has lost its processor. */
    return !schedule.allocates_old && (options.pause == 0 || schedule.last_promoted >= MIB) &&
           sizing_shares_minor(schedule.sharing, schedule.last_promoted);
}

/* A marking cycle evacuates nothing, so a heap that is much wasted needs a whole collection. */
bool schedule_prefers_cycle(void)
{
    if (!schedule_major_style().is_shared)
        return false;
    if (options.stress != 0)
        return schedule.majors % 2 == 0;
    return schedule.occupied_after_major <= schedule.plan.heap_bytes / 2 &&
           sizing_cycle_pays((struct marking_race){
               .live = schedule.found_live,
               .added = excess(schedule_occupied() - holes_bytes(), schedule.occupied_after_major),
               .elapsed_ns = clock_ns() - schedule.major_ended_ns,
               .ns_per_byte = schedule.marking_ns_per_byte,
               .helpers = helpers_count()});
}

void schedule_time_marking(struct outcome outcome, uint64_t ns)
{
    const size_t own_bytes = larger(excess(outcome.live_bytes, outcome.helped_bytes),
                                    outcome.live_bytes / (helpers_count() + 1));
    schedule.marking_ns_per_byte = (double)ns / (double)larger(own_bytes, 1);
}

void schedule_begin_cycle(void)
{
    schedule.plan =
        sizing_plan_cycle(schedule.plan, schedule_occupied() - holes_bytes(), schedule.old_live);
}

void schedule_end_marking(void)
{
    schedule.recent_major_at = larger(schedule.recent_major_at, schedule_occupied() / 8 * 9);
}

void schedule_after_minor(struct outcome outcome, uint64_t ns)
{
    schedule.old_live += outcome.copied_bytes;
    schedule.root_bytes = outcome.root_bytes;
    schedule.unpromoted_bytes = outcome.unpromoted_bytes;
    if (schedule.allocates_old)
        return;
    schedule.sharing =
        sizing_judge_sharing(schedule.sharing, outcome.was_shared, outcome.copied_bytes, ns);
    schedule.last_promoted = outcome.copied_bytes;
    schedule.last_promoted_cells = outcome.cell_bytes;
    /* A round that the program cut short says nothing about the nursery's size. */
    schedule.has_measured_survival = schedule.budget < schedule.nursery_bytes / 2;
    if (schedule.has_measured_survival)
        schedule.trial = sizing_judge_nursery(
            (struct minor_result){.previous_budget = schedule.nursery_bytes - schedule.budget,
                                  .survived = outcome.copied_bytes,
                                  .threads = world.thread_count,
                                  .trial = schedule.trial});
    if (options.pause != 0)
        schedule.pause_nursery_bytes =
            sizing_nursery_for_pause(options.pause, schedule.pause_nursery_bytes, ns);
}

void schedule_time_stop(uint64_t round_ns, uint64_t pause_ns)
{
    if (options.pause != 0 || options.nursery != 0) {
        schedule.stop_nursery_bytes = 0;
        return;
    }
    const bool is_full_round = schedule.has_measured_survival && !schedule.allocates_old;
    schedule.stop_nursery_bytes = sizing_nursery_for_stops(
        schedule.stop_nursery_bytes,
        (struct stop_result){.round_bytes = is_full_round ? schedule.nursery_bytes : 0,
                             .round_ns = round_ns,
                             .pause_ns = pause_ns,
                             .copied = schedule.last_promoted,
                             .threads = larger(world.thread_count, 1),
                             .is_crowded = world.is_crowded,
                             .limit = schedule_limit()});
}

void schedule_after_major(struct outcome outcome, size_t occupied_before, size_t request,
                          bool shrinks_at_once)
{
    const size_t freed = excess(schedule.old_live, outcome.live_bytes + outcome.later_bytes);
    schedule.overdue_factor =
        freed > schedule.old_live / 4
            ? FIRST_OVERDUE_FACTOR
            : smaller(schedule.overdue_factor * (shrinks_at_once ? 4 : 1), LAST_OVERDUE_FACTOR);
    schedule.lone_majors = sizing_lone_majors(schedule.lone_majors, outcome.was_shared,
                                              outcome.helped_bytes, outcome.live_bytes);
    schedule.old_live = schedule.found_live = outcome.live_bytes;
    schedule.root_bytes = outcome.root_bytes;
    schedule.unpromoted_bytes = outcome.unpromoted_bytes;
    make_plan((struct major_result){.cheap = excess(outcome.live_bytes, outcome.work_bytes),
                                    .request = request,
                                    .later = outcome.later_bytes,
                                    .added = excess(occupied_before, schedule.occupied_after_major),
                                    .freed = freed,
                                    .shrinks_at_once = shrinks_at_once});
    schedule.old_live += outcome.later_bytes;
}

static void release(bool all)
{
    const size_t piece = options.pause != 0 && !all ? RELEASE_PIECE : SIZE_MAX;
    const size_t idle_nursery = excess(nursery.resident_bytes, nursery.pinned_bytes);
    /* Pins that come and go make the nursery go round more segments, whose pages it will want
     * again. */
    const size_t spare_nursery = excess(idle_nursery, 2 * schedule.measured_bytes + IDLE_SLACK / 2 +
                                                          64 * nursery.pinned_bytes);
    const size_t idle_before = arena.idle_blocks;
    if (all &&
        idle_nursery + arena.idle_blocks * BLOCK_BYTES + schedule.old_live / 8 > IDLE_SLACK) {
        arena_release_side_bits();
        nursery_release(SIZE_MAX);
        arena_release(SIZE_MAX);
    } else if (commit.bytes > resident_target()) {
        nursery_release(smaller(smaller(commit.bytes - resident_target(), spare_nursery), piece));
        arena_release(smaller(excess(commit.bytes, resident_target()), piece));
    }
    nursery_release_stale(piece);
    if (arena.idle_blocks < idle_before)
        arena_shrink(world.thread_count == 1);
}

void schedule_next_round(bool releases_all)
{
    schedule.rounds++;
    schedule.buffer_bytes = 0;
    schedule.pin_peak = sizing_pin_peak(pins_now(true));
    set_budget();
    release(releases_all);
}

void schedule_renew_budget(void)
{
    schedule.budget = schedule.nursery_bytes;
}

void schedule_bring_major_forward(void)
{
    schedule.is_major_wanted = true;
}
