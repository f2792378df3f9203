#include "policy/sizing.h"

/* The nursery grows until about this share of it survives, or Appel's rule stops it. */
enum { SURVIVAL_DIVISOR = 32 };

/* A large nursery has paid if survival in it is low, or is below this share of that in a small one.
 * Programs have phases, so one that has paid is forgiven a few rounds that do not. After a failure
 * it is tried again, with a wait that is four times as long each time. */
#define LOW_SURVIVAL 0.15
#define WORTHWHILE_SURVIVAL 0.6
enum { MOST_CREDIT = 6, MOST_FAILURES = 4 };

/* The share of the free space that major=auto fills before the next major collection. */
#define STEADY_SHARE 0.6
#define GROWING_SHARE 0.75
#define LEAST_MARKING_COST 0.6

/* A heap of untyped objects alone fills less than that, and so stays near the size that it had
 * under Boehm. It also shrinks more slowly, which saves collections where the live data comes and
 * goes. */
#define UNTYPED_SHARE 0.75
enum { UNTYPED_SHRINK_DIVISOR = 16 };

/* Allocating old saves the copy, but what dies must then wait for a major collection. Cells that
 * would have lost their headers are quick to copy, and smaller afterwards. */
#define OLD_ROUND_SURVIVAL 0.85
#define OLD_ROUND_CELL_SHARE 0.75
#define MIN_OLD_ROUND_BYTES (4 * MIB)
enum { TYPICAL_CELL_WORDS = 3 };

/* What pins may strand before small holes are used, and the least that is then worth using. */
#define STRANDED_ALLOWANCE (4 * MIB)
enum { LEAST_HOLE_FOR_TRAP = 1024, LEAST_HOLE_FOR_CALL = 64 };

/* Pins have stopped coming once they have not grown for so many rounds. */
enum { CALM_ROUNDS = 4 };

/* So much is allocated for each byte of roots, which keeps the total cost of scanning linear. */
enum { BYTES_PER_ROOT_BYTE = 4 };

/* Survivors are copied at no less than this, page faults included. */
#define COPIED_BYTES_PER_NS 0.5

static size_t scaled(size_t bytes, double factor)
{
    const double product = (double)bytes * factor;
    return product < 0x1p62 ? (size_t)product : (size_t)1 << 62;
}

/* Compaction is for a heap that cannot grow. The two thresholds keep it from coming and going. */
static bool should_compact(bool was_compacting, struct major_result result)
{
    if (result.mode != MAJOR_AUTO)
        return result.mode == MAJOR_COMPACT;
    const size_t wanted = scaled(result.live + result.request, result.gamma);
    const size_t resident = result.occupied + result.request;
    if (resident > result.limit / 2)
        return true;
    if (was_compacting)
        return wanted > scaled(result.limit, 0.8) && resident > scaled(result.limit, COPY_BELOW);
    return wanted > result.limit && resident > scaled(result.limit, COMPACT_ABOVE);
}

static size_t least_heap(struct major_result result)
{
    return result.is_all_untyped ? MIN_UNTYPED_HEAP_BYTES : MIN_HEAP_BYTES;
}

/* Appel's three reasons to grow come to one rule: gamma times what is live, or soon will be. */
static size_t heap_size(size_t previous, struct major_result result)
{
    const size_t live = result.live + result.request;
    size_t bytes =
        larger(scaled(live, result.gamma), result.occupied + result.request +
                                               larger(live, scaled(live, (result.gamma - 1) / 2)));
    /* Pages are dear to get back, so the heap shrinks by degrees. */
    if (!result.shrinks_at_once && result.is_all_untyped)
        bytes = larger(bytes, previous - previous / UNTYPED_SHRINK_DIVISOR);
    else if (!result.shrinks_at_once)
        bytes = larger(bytes, bytes < previous / 4 ? previous / 2 : previous / 4 * 3);
    return smaller(larger(bytes, least_heap(result)), result.limit);
}

/* Large objects are quick to mark for their size, so a heap of them can afford to do it more often.
 */
static double marking_cost(struct major_result result)
{
    const double cost =
        1 - (double)result.cheap / (double)larger(result.live + result.request, least_heap(result));
    return cost > LEAST_MARKING_COST ? cost : LEAST_MARKING_COST;
}

struct plan sizing_plan(struct plan previous, struct major_result result)
{
    struct plan plan = {.heap_bytes = heap_size(previous.heap_bytes, result),
                        .compacts = should_compact(previous.compacts, result),
                        .is_growing = result.freed < result.added / 4,
                        .is_dear_to_mark = result.cheap <= result.live / 4 * 3,
                        .is_exhausted = excess(result.limit + result.stranded / 2,
                                               result.occupied) < result.limit / EXHAUSTED_DIVISOR};
    const size_t occupied = result.occupied + result.request;
    const size_t free = excess(plan.heap_bytes, occupied);
    /* The schedule credits holes only up to a point, so the plan must not count on more. */
    const size_t filled = occupied - smaller(result.reusable, plan.compacts ? SIZE_MAX : free);
    /* Appel's copy needs half the heap to copy into, and a compaction needs none. Marking in place
     * needs none either, but leaves a share for the nursery and for evacuating sparse blocks. That
     * share is smaller while the heap is growing, as a major collection then frees nothing. */
    if (plan.compacts)
        plan.major_at = filled + free / 8 * 7;
    else if (result.mode == MAJOR_AUTO)
        plan.major_at =
            filled + scaled(excess(plan.heap_bytes, filled),
                            (plan.is_growing ? GROWING_SHARE : STEADY_SHARE) *
                                (result.is_all_untyped ? UNTYPED_SHARE : 1) * marking_cost(result));
    else
        plan.major_at = larger(plan.heap_bytes / 2, occupied + free / 5);
    /* Holes that the plan does not count on, and gaps between large objects, fill first. If growth
     * were allowed on top, a heap whose blocks never empty would grow after every collection. */
    const size_t room = occupied - filled < result.reusable ? plan.major_at : plan.heap_bytes;
    plan.most_added = plan.heap_bytes < result.limit ? room - filled : SIZE_MAX;
    return plan;
}

struct plan sizing_plan_cycle(struct plan plan, size_t occupied, size_t live)
{
    plan.major_at = larger(plan.major_at, occupied + live / 8);
    return plan;
}

/* Fixed objects alone may fill three quarters of what was free. */
size_t sizing_weigh_fixed(struct plan plan, size_t occupied_after_major, size_t bytes)
{
    const size_t for_movable = excess(plan.major_at, occupied_after_major);
    const size_t for_fixed = excess(plan.heap_bytes, occupied_after_major) / 4 * 3;
    return for_movable < for_fixed ? scaled(bytes, (double)for_movable / (double)for_fixed) : bytes;
}

size_t sizing_helpers(size_t live, size_t held)
{
    return larger(live, held / 2) / BYTES_PER_HELPER;
}

/* Less takes no longer than waking a helper. */
#define MIN_SHARED_BYTES (128 * KIB)

struct sharing_trial sizing_judge_sharing(struct sharing_trial trial, bool was_shared,
                                          size_t copied, uint64_t ns)
{
    if (copied < MIN_SHARED_BYTES)
        return trial;
    double *cost = &trial.ns_per_byte[was_shared];
    const double now = (double)ns / (double)copied;
    *cost = now < *cost || *cost == 0 ? now : (3 * *cost + now) / 4;
    trial.collections++;
    return trial;
}

/* Sharing has to gain a tenth, for the processor time that it takes. The loser is tried again now
 * and then. */
bool sizing_shares_minor(struct sharing_trial trial, size_t last_copied)
{
    enum { RETRY_PERIOD = 16 };
    const bool is_faster = trial.ns_per_byte[1] < 0.9 * trial.ns_per_byte[0];
    return last_copied >= MIN_SHARED_BYTES && is_faster != (trial.collections % RETRY_PERIOD == 0);
}

bool sizing_cycle_pays(struct marking_race race)
{
    enum { LEAD = 4, LEAST_MARKING_NS = 1000000 };
    return race.ns_per_byte * (double)race.live > LEAST_MARKING_NS &&
           LEAD * race.ns_per_byte * (double)race.added < (double)(race.elapsed_ns * race.helpers);
}

/* A long list keeps one thread busy, and that one is faster with the tracer's own marks. */
unsigned sizing_lone_majors(unsigned before, bool was_shared, size_t helped, size_t live)
{
    enum { WAIT = 4 };
    if (!was_shared)
        return before - (before != 0);
    return helped < live / 8 || helped > live - live / 16 ? WAIT : 0;
}

size_t sizing_external(size_t live, double gamma)
{
    return scaled(live, (gamma - 1) / 2);
}

static size_t cached_nursery(size_t threads)
{
    return CACHE_NURSERY_BYTES * larger(threads, 1);
}

struct nursery_trial sizing_judge_nursery(struct minor_result result)
{
    struct nursery_trial trial = result.trial;
    const double survival = (double)result.survived / (double)larger(result.previous_budget, 1);
    trial.wait_bytes = excess(trial.wait_bytes, result.previous_budget);
    if (result.previous_budget <= 2 * cached_nursery(result.threads)) {
        trial.small_survival =
            survival > trial.small_survival ? survival : (3 * trial.small_survival + survival) / 4;
    } else if (survival < LOW_SURVIVAL || survival < trial.small_survival * WORTHWHILE_SURVIVAL) {
        trial.failures = 0;
        trial.credit += trial.credit < MOST_CREDIT;
    } else if (trial.credit > 1) {
        trial.credit--;
    } else if (trial.wait_bytes == 0) {
        trial.credit = 0;
        trial.wait_bytes = result.previous_budget << 2 * trial.failures;
        trial.failures += trial.failures < MOST_FAILURES;
    }
    return trial;
}

size_t sizing_nursery(struct plan plan, struct minor_result result)
{
    const size_t appel = excess(plan.heap_bytes, result.occupied) / 2;
    const size_t cached =
        result.previous_budget == 0 ? FIRST_NURSERY_BYTES : cached_nursery(result.threads);
    /* A larger nursery gives objects longer to die. That is no use where few survive anyway, or
     * where all do, and there one that stays in the cache is faster. */
    size_t useful = larger(result.survived * SURVIVAL_DIVISOR, result.previous_budget / 4 * 3);
    if (result.trial.wait_bytes != 0 ||
        (plan.is_growing && result.survived >= result.previous_budget / 2))
        useful = 0;
    /* A trial must not raise the peak of memory, so it and its copies stay within the old
     * generation's room. */
    if (result.trial.credit == 0)
        useful = smaller(useful, excess(plan.major_at, result.occupied) / 2);
    const size_t for_roots =
        smaller(result.root_bytes * BYTES_PER_ROOT_BYTE, excess(result.limit, result.occupied) / 2);
    return larger(larger(smaller(appel, larger(useful, cached)), for_roots), MIN_NURSERY_BYTES);
}

/* The part of a pause that does not go to copying should be a small share of the round. */
size_t sizing_nursery_for_stops(size_t previous, struct stop_result result)
{
    enum { GROW_ABOVE = 20, SHRINK_BELOW = 80 };
    const uint64_t fixed_ns =
        excess(result.pause_ns, scaled(result.copied, 2 / COPIED_BYTES_PER_NS));
    const size_t for_threads = result.is_crowded ? 8 * MIB : 32 * MIB;
    const size_t most =
        smaller(smaller((result.threads - 1) * 16 * MIB, for_threads), result.limit / 8);
    if (fixed_ns > result.round_ns / GROW_ABOVE)
        previous = larger(previous, result.round_bytes + result.round_bytes / 4);
    else if (fixed_ns < result.round_ns / SHRINK_BELOW)
        previous -= previous / 8;
    return smaller(previous, most);
}

/* Each round that is borne out is followed by a longer one. That bounds both the share of time
 * spent on measuring, and the garbage that a change of phase can leave in the old generation. */
size_t sizing_old_round(struct plan plan, struct minor_result result, size_t previous)
{
    const size_t with_headers = result.survived + result.survived_as_cells / TYPICAL_CELL_WORDS;
    const bool large_nursery_is_no_use = result.trial.wait_bytes != 0 || plan.is_growing;
    if (!large_nursery_is_no_use ||
        with_headers < scaled(result.previous_budget, OLD_ROUND_SURVIVAL) ||
        result.survived_as_cells > scaled(result.survived, OLD_ROUND_CELL_SHARE) ||
        result.reusable > result.occupied / 8)
        return 0;
    const size_t bytes = smaller(2 * previous, result.occupied / 2);
    return smaller(larger(bytes, MIN_OLD_ROUND_BYTES),
                   excess(plan.major_at, result.occupied) + MIN_OLD_ROUND_BYTES / 4);
}

static size_t stranded_allowance(struct pin_result pins)
{
    return smaller(STRANDED_ALLOWANCE + pins.live / 2, pins.limit / 8);
}

struct pin_peak sizing_pin_peak(struct pin_result pins)
{
    if (pins.stranded <= stranded_allowance(pins))
        return (struct pin_peak){0};
    const bool has_grown = pins.count > pins.peak.count || pins.held > pins.peak.held;
    return (struct pin_peak){.count = larger(pins.count, pins.peak.count),
                             .held = larger(pins.held, pins.peak.held),
                             .calm_rounds =
                                 has_grown ? 0 : smaller(pins.peak.calm_rounds + 1, CALM_ROUNDS)};
}

/* Where every hole of a size is used again, new pins come to lie no further apart than that. With
 * none coming, a trap for each hole buys nothing, unless the room is needed. */
size_t sizing_least_hole(struct pin_result pins)
{
    const size_t allowance = stranded_allowance(pins);
    const bool is_calm = pins.peak.calm_rounds == CALM_ROUNDS && pins.held < pins.limit / 4;
    if (pins.stranded <= allowance || (pins.costs_trap && is_calm))
        return SIZE_MAX;
    const size_t count = larger(pins.count, 1);
    const size_t least = smaller(pins.costs_trap ? LEAST_HOLE_FOR_TRAP : LEAST_HOLE_FOR_CALL,
                                 pins.limit / 4 / count);
    return larger(allowance / count, least);
}

size_t sizing_nursery_for_pause(uint64_t pause, size_t previous, uint64_t minor_ns)
{
    const size_t most = larger(scaled(pause, COPIED_BYTES_PER_NS / 2), MIN_NURSERY_BYTES);
    if (previous == 0)
        return most;
    if (minor_ns > pause / 2)
        return larger(previous / 2, most / 8);
    return smaller(minor_ns < pause / 4 ? previous + previous / 8 : previous, most);
}
