#include "policy/schedule.h"

#include "heap/arena.h"
#include "heap/commit.h"
#include "heap/nursery.h"
#include "observe/stats.h"
#include "trap/world.h"

/* A pin costs as much to find and scan as this many bytes of roots that point at nothing, and more
 * if it has a page to itself. */
enum { ROOT_BYTES_PER_SURVIVOR = 32, PINNED_PER_ROOT_BYTE = 4 };
#define MOST_PINNED_COUNTED (8 * MIB)

/* The cell that stress=N counts in. */
enum { TYPICAL_CELL_BYTES = 24 };

/* A major collection is overdue after so many times the old generation has been allocated, and
 * later each time that it frees little. */
enum { FIRST_OVERDUE_FACTOR = 16, LAST_OVERDUE_FACTOR = 256 };

/* Less idle memory than this is not worth the page faults of getting it back, unless the
 * collection itself was long. */
#define IDLE_SLACK (4 * MIB)

/* What one incremental pause gives back. */
#define RELEASE_PIECE (2 * MIB)

struct schedule schedule;

size_t schedule_occupied(void)
{
    return arena.used_blocks * BLOCK_BYTES + nursery.pinned_bytes;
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

static size_t root_work(void)
{
    return schedule.root_bytes + nursery.survivor_count * ROOT_BYTES_PER_SURVIVOR +
           smaller(nursery.pinned_bytes, MOST_PINNED_COUNTED) / PINNED_PER_ROOT_BYTE;
}

static void make_plan(struct major_result result)
{
    result.live = schedule_live_bytes();
    result.occupied = schedule_occupied();
    result.limit = schedule_limit();
    result.gamma = options.gamma;
    result.mode = options.major;
    /* Roots count as live data only so far as they cannot make a limited heap look full. */
    result.live += smaller(root_work() + nursery.pinned_bytes / 2, result.limit / 16);
    schedule.plan = sizing_plan(schedule.plan, result);
    schedule.occupied_after_major = result.occupied + result.request;
    schedule.credit = 0;
    schedule.allocated_at_major = stats.allocated_bytes;
}

static void set_budget(void)
{
    const size_t room =
        larger(excess(schedule_limit(), schedule_occupied()) / 2, MIN_NURSERY_BYTES);
    size_t bytes = sizing_nursery(
        schedule.plan,
        (struct minor_result){
            .previous_budget = schedule.nursery_bytes,
            .survived = schedule.last_promoted,
            .root_bytes = root_work(),
            .occupied = excess(schedule_occupied(), schedule.plan.is_growing ? schedule.credit : 0),
            .limit = schedule_limit(),
            .threads = world.thread_count});
    if (options.pause != 0)
        bytes = larger(schedule.pause_nursery_bytes, root_work());
    if (options.nursery != 0)
        bytes = options.nursery;
    if (options.stress != 0)
        bytes = smaller(smaller(options.stress, bytes) * TYPICAL_CELL_BYTES, bytes);
    schedule.budget = schedule.nursery_bytes = smaller(bytes, room);
}

void schedule_reset(void)
{
    schedule.overdue_factor = FIRST_OVERDUE_FACTOR;
    schedule.pause_nursery_bytes = sizing_nursery_for_pause(options.pause, 0, 0);
    make_plan((struct major_result){.shrinks_at_once = true});
    set_budget();
}

bool schedule_major_is_due(size_t request)
{
    return schedule_occupied() + request > schedule.plan.major_at + schedule.credit;
}

size_t schedule_weigh_fixed(size_t bytes)
{
    return sizing_weigh_fixed(schedule.plan, schedule.occupied_after_major, bytes);
}

void schedule_note_fixed(size_t bytes)
{
    schedule.old_live += bytes;
    schedule.credit += bytes - schedule_weigh_fixed(bytes);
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

/* What the heap may hold on to. Copies may take it a little over the plan. */
static size_t resident_target(void)
{
    return schedule.plan.heap_bytes + schedule.plan.heap_bytes / 16 + commit.table_bytes +
           IDLE_SLACK;
}

struct major_style schedule_major_style(void)
{
    const size_t in_use = commit.bytes - arena.idle_blocks * BLOCK_COST;
    return (struct major_style){
        .compacts = schedule.plan.compacts,
        .copies_all = options.major == MAJOR_COPY,
        .expects_survival = schedule.plan.is_growing,
        .copy_allowance = larger(excess(resident_target(), in_use), schedule_occupied() / 8)};
}

void schedule_after_minor(struct outcome outcome, uint64_t ns)
{
    schedule.old_live += outcome.copied_bytes;
    schedule.last_promoted = outcome.copied_bytes;
    schedule.root_bytes = outcome.root_bytes;
    schedule.unpromoted_bytes = outcome.unpromoted_bytes;
    if (options.pause != 0)
        schedule.pause_nursery_bytes =
            sizing_nursery_for_pause(options.pause, schedule.pause_nursery_bytes, ns);
}

void schedule_after_major(struct outcome outcome, size_t occupied_before, size_t request,
                          bool shrinks_at_once)
{
    const size_t freed = excess(schedule.old_live, outcome.live_bytes);
    schedule.overdue_factor =
        freed > schedule.old_live / 4
            ? FIRST_OVERDUE_FACTOR
            : smaller(schedule.overdue_factor * (shrinks_at_once ? 4 : 1), LAST_OVERDUE_FACTOR);
    schedule.old_live = outcome.live_bytes;
    schedule.root_bytes = outcome.root_bytes;
    schedule.unpromoted_bytes = outcome.unpromoted_bytes;
    make_plan((struct major_result){.request = request,
                                    .added = excess(occupied_before, schedule.occupied_after_major),
                                    .freed = freed,
                                    .shrinks_at_once = shrinks_at_once});
}

static void release(bool all)
{
    const size_t piece = options.pause != 0 && !all ? RELEASE_PIECE : SIZE_MAX;
    const size_t idle_nursery = excess(nursery.resident_bytes, nursery.pinned_bytes);
    /* Pins that come and go make the nursery go round more segments, whose pages it will want
     * again. */
    const size_t spare_nursery = excess(idle_nursery, 2 * schedule.nursery_bytes + IDLE_SLACK / 2 +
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
    set_budget();
    release(releases_all);
}
