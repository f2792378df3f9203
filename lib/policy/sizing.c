#include "policy/sizing.h"

/* The nursery grows until about this share of it survives, or Appel's rule stops it. */
enum { SURVIVAL_DIVISOR = 32 };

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

/* Appel's three reasons to grow come to one rule: gamma times what is live, or soon will be. */
static size_t heap_size(size_t previous, struct major_result result)
{
    const size_t live = result.live + result.request;
    size_t bytes =
        larger(scaled(live, result.gamma), result.occupied + result.request +
                                               larger(live, scaled(live, (result.gamma - 1) / 2)));
    /* Pages are dear to get back, so the heap shrinks by degrees. */
    if (!result.shrinks_at_once)
        bytes = larger(bytes, bytes < previous / 4 ? previous / 2 : previous / 4 * 3);
    return smaller(larger(bytes, MIN_HEAP_BYTES), result.limit);
}

struct plan sizing_plan(struct plan previous, struct major_result result)
{
    struct plan plan = {.heap_bytes = heap_size(previous.heap_bytes, result),
                        .compacts = should_compact(previous.compacts, result),
                        .is_growing = result.freed < result.added / 4,
                        .is_exhausted = excess(result.limit, result.occupied) <
                                        result.limit / EXHAUSTED_DIVISOR};
    const size_t occupied = result.occupied + result.request;
    const size_t free = excess(plan.heap_bytes, occupied);
    /* A copy needs half the heap to copy into. Marking in place, which is what a compaction does
     * and what a growing heap mostly gets, needs none. */
    if (plan.compacts)
        plan.major_at = occupied + free / 8 * 7;
    else if (plan.is_growing && result.mode == MAJOR_AUTO)
        plan.major_at = occupied + free / 4 * 3;
    else
        plan.major_at = larger(plan.heap_bytes / 2, occupied + free / 5);
    return plan;
}

/* Fixed objects alone may fill three quarters of what was free. */
size_t sizing_weigh_fixed(struct plan plan, size_t occupied_after_major, size_t bytes)
{
    const size_t for_movable = excess(plan.major_at, occupied_after_major);
    const size_t for_fixed = excess(plan.heap_bytes, occupied_after_major) / 4 * 3;
    return for_movable < for_fixed ? scaled(bytes, (double)for_movable / (double)for_fixed) : bytes;
}

size_t sizing_nursery(struct plan plan, struct minor_result result)
{
    const size_t appel = excess(plan.heap_bytes, result.occupied) / 2;
    const size_t cached = result.previous_budget == 0
                              ? FIRST_NURSERY_BYTES
                              : CACHE_NURSERY_BYTES * larger(result.threads, 1);
    /* A larger nursery gives objects longer to die. That is no use where few survive anyway, or
     * where all do, and there one that stays in the cache is faster. */
    size_t useful = larger(result.survived * SURVIVAL_DIVISOR, result.previous_budget / 4 * 3);
    if (plan.is_growing && result.survived >= result.previous_budget / 2)
        useful = 0;
    const size_t for_roots =
        smaller(result.root_bytes * BYTES_PER_ROOT_BYTE, excess(result.limit, result.occupied) / 2);
    return larger(larger(smaller(appel, larger(useful, cached)), for_roots), MIN_NURSERY_BYTES);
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
