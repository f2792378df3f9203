/* The sizing policy, without a heap. */
#include "policy/sizing.h"
#include "tap.h"

#define LIMIT (1000 * MIB)

/* A steady heap: as much was freed as had been added. */
static struct major_result steady(size_t live, size_t limit)
{
    return (struct major_result){
        .live = live, .occupied = live, .added = live, .freed = live, .limit = limit, .gamma = 3};
}

static struct plan first_plan(struct major_result result)
{
    return sizing_plan((struct plan){0}, result);
}

static void grows_when_ratio_is_below_gamma(void)
{
    const double gammas[] = {2, 2.5, 3, 8};
    for (size_t i = 0; i < COUNT_OF(gammas); i++) {
        struct major_result result = steady(40 * MIB, SIZE_MAX);
        result.gamma = gammas[i];
        const struct plan plan = sizing_plan((struct plan){.heap_bytes = 60 * MIB}, result);
        CHECK(plan.heap_bytes == (size_t)(gammas[i] * 40 * MIB));
    }
}

static void grows_for_a_request(void)
{
    struct major_result result = steady(10 * MIB, SIZE_MAX);
    result.request = 100 * MIB;
    const struct plan plan = sizing_plan((struct plan){.heap_bytes = 30 * MIB}, result);
    CHECK(plan.heap_bytes == 330 * MIB);
    CHECK(plan.major_at > result.occupied + result.request);
}

static void grows_when_survivors_pass_half(void)
{
    struct major_result result = steady(10 * MIB, SIZE_MAX);
    result.occupied = 25 * MIB;
    const struct plan plan = sizing_plan((struct plan){.heap_bytes = 30 * MIB}, result);
    CHECK(plan.heap_bytes >= result.occupied + result.live);
    CHECK(plan.major_at > result.occupied && plan.major_at < plan.heap_bytes);
}

static void stays_within_bounds(void)
{
    CHECK(first_plan(steady(0, SIZE_MAX)).heap_bytes == MIN_HEAP_BYTES);
    CHECK(first_plan(steady(0, MIB)).heap_bytes == MIB);
    CHECK(first_plan(steady(LIMIT / 2, LIMIT)).heap_bytes == LIMIT);
    struct major_result result = steady(1000 * GIB, SIZE_MAX);
    result.gamma = 1e6;
    CHECK(first_plan(result).heap_bytes > result.live);
}

static void shrinks(void)
{
    struct major_result result = steady(10 * MIB, SIZE_MAX);
    const struct plan spike = {.heap_bytes = GIB};
    struct plan plan = sizing_plan(spike, result);
    CHECK(plan.heap_bytes < spike.heap_bytes && plan.heap_bytes >= spike.heap_bytes / 2);
    for (int round = 0; round < 20; round++)
        plan = sizing_plan(plan, result);
    CHECK(plan.heap_bytes == 30 * MIB);
    result.shrinks_at_once = true;
    CHECK(sizing_plan(spike, result).heap_bytes == 30 * MIB);
}

static void major_comes_at_half(void)
{
    struct major_result result = steady(100 * MIB, SIZE_MAX);
    result.mode = MAJOR_COPY;
    const struct plan plan = first_plan(result);
    CHECK(!plan.compacts && plan.major_at == plan.heap_bytes / 2);
}

static void marking_needs_no_reserve(void)
{
    struct major_result result = steady(100 * MIB, SIZE_MAX);
    const struct plan plan = first_plan(result);
    CHECK(plan.major_at > plan.heap_bytes / 5 * 3 && plan.major_at < plan.heap_bytes);
    result.occupied += result.reusable = 40 * MIB;
    CHECK(first_plan(result).major_at == plan.major_at);
    result.cheap = 90 * MIB;
    CHECK(first_plan(result).major_at < 180 * MIB && first_plan(result).major_at > 130 * MIB);
}

static void untyped_heap_is_tighter(void)
{
    struct major_result result = steady(100 * MIB, SIZE_MAX);
    const struct plan spike = {.heap_bytes = GIB};
    const struct plan typed = first_plan(result);
    const size_t typed_after_spike = sizing_plan(spike, result).heap_bytes;
    result.is_all_untyped = true;
    const struct plan untyped = first_plan(result);
    CHECK(untyped.heap_bytes == typed.heap_bytes);
    CHECK(untyped.major_at < typed.major_at && untyped.major_at > result.live / 2 * 3);
    const size_t after_spike = sizing_plan(spike, result).heap_bytes;
    CHECK(after_spike > typed_after_spike && after_spike < spike.heap_bytes);
}

static size_t settled_nursery(uint64_t pause, uint64_t minor_ns)
{
    size_t bytes = sizing_nursery_for_pause(pause, 0, 0);
    for (int round = 0; round < 100; round++)
        bytes = sizing_nursery_for_pause(pause, bytes, minor_ns);
    return bytes;
}

static void nursery_follows_pause(void)
{
    const uint64_t pause = 2000000;
    const size_t first = sizing_nursery_for_pause(pause, 0, 0);
    CHECK(settled_nursery(pause, pause / 10) == first);
    CHECK(sizing_nursery_for_pause(pause, first / 2, pause / 10) > first / 2);
    CHECK(sizing_nursery_for_pause(pause, first / 2, pause / 3) == first / 2);
    CHECK(settled_nursery(pause, pause) == first / 8);
}

/* The share of rounds that are large, when so much survives a small nursery and a large one. */
static double share_of_large_rounds(double small, double large)
{
    const struct plan plan = {.heap_bytes = 100 * MIB, .major_at = 60 * MIB};
    struct minor_result round = {.previous_budget = CACHE_NURSERY_BYTES, .limit = SIZE_MAX};
    size_t count = 0;
    for (size_t i = 0; i < 1000; i++) {
        const bool is_large = round.previous_budget > CACHE_NURSERY_BYTES;
        count += is_large;
        round.survived = (size_t)((double)round.previous_budget * (is_large ? large : small));
        round.trial = sizing_judge_nursery(round);
        round.previous_budget = sizing_nursery(plan, round);
    }
    return (double)count / 1000;
}

static void large_nursery_has_to_pay(void)
{
    CHECK(share_of_large_rounds(0.8, 0.1) > 0.99);
    CHECK(share_of_large_rounds(0.8, 0.7) < 0.01);
    CHECK(share_of_large_rounds(0.01, 0.001) == 0);
}

static struct minor_result after_minor(size_t occupied, size_t survived)
{
    return (struct minor_result){.previous_budget = 10 * MIB,
                                 .survived = survived,
                                 .occupied = occupied,
                                 .limit = SIZE_MAX,
                                 .threads = 1,
                                 .trial = {.credit = 1}};
}

static void nursery_is_half_of_what_is_free(void)
{
    const struct plan plan = {.heap_bytes = 100 * MIB};
    for (size_t occupied = 0; occupied < plan.heap_bytes; occupied += 7 * MIB) {
        const size_t half = (plan.heap_bytes - occupied) / 2;
        CHECK(sizing_nursery(plan, after_minor(occupied, 4 * MIB)) == half);
        CHECK(sizing_nursery(plan, after_minor(occupied, 0)) <= half);
    }
    CHECK(sizing_nursery(plan, after_minor(200 * MIB, 4 * MIB)) == MIN_NURSERY_BYTES);
}

static void nursery_pays_for_roots(void)
{
    struct minor_result result = after_minor(0, 0);
    result.root_bytes = 50 * MIB;
    CHECK(sizing_nursery((struct plan){.heap_bytes = MIN_HEAP_BYTES}, result) >= result.root_bytes);
    result.limit = 20 * MIB;
    CHECK(sizing_nursery((struct plan){.heap_bytes = MIN_HEAP_BYTES}, result) <= result.limit / 2);
}

/* Walks the residency in thousandths, and returns the one place at which the mode changes. */
static size_t switch_point(struct plan plan, size_t from, size_t to, double gamma)
{
    size_t point = 0;
    for (size_t at = from; at != to; at = from < to ? at + 1 : at - 1) {
        struct major_result result = steady(at * MIB, LIMIT);
        result.gamma = gamma;
        const struct plan next = sizing_plan(plan, result);
        if (next.compacts != plan.compacts) {
            CHECK_THAT(point == 0, "the mode changed at %zu and at %zu", point, at);
            point = at;
        }
        plan = next;
    }
    CHECK(point != 0);
    return point;
}

static void two_thresholds(void)
{
    const double gammas[] = {2, 3, 4, 10};
    for (size_t i = 0; i < COUNT_OF(gammas); i++) {
        const size_t up = switch_point((struct plan){.compacts = false}, 1, 950, gammas[i]);
        const size_t down = switch_point((struct plan){.compacts = true}, 950, 1, gammas[i]);
        CHECK_THAT(down + 30 < up, "gamma %g switches at %zu and %zu", gammas[i], up, down);
        CHECK(up <= 501 && (double)up >= 1000 * COMPACT_ABOVE);
    }
}

static void does_not_oscillate(void)
{
    for (size_t centre = 20; centre < 950; centre++) {
        struct plan plan = {0};
        size_t switches = 0;
        for (size_t round = 0; round < 10; round++) {
            const struct plan next =
                sizing_plan(plan, steady((centre - 10 + round % 2 * 20) * MIB, LIMIT));
            switches += next.compacts != plan.compacts;
            plan = next;
        }
        CHECK_THAT(switches <= 1, "%zu switches round a residency of %zu/1000", switches, centre);
    }
}

static void modes_are_obeyed(void)
{
    CHECK(!first_plan(steady(100 * GIB, SIZE_MAX)).compacts);
    struct major_result result = steady(900 * MIB, LIMIT);
    result.mode = MAJOR_COPY;
    CHECK(!first_plan(result).compacts);
    result = steady(MIB, LIMIT);
    result.mode = MAJOR_COMPACT;
    CHECK(first_plan(result).compacts);
}

static void knows_exhaustion(void)
{
    CHECK(!first_plan(steady(950 * MIB, LIMIT)).is_exhausted);
    CHECK(first_plan(steady(999 * MIB, LIMIT)).is_exhausted);
}

static void helpers_follow_heap(void)
{
    CHECK(sizing_helpers(7 * MIB, 15 * MIB) == 0);
    CHECK(sizing_helpers(8 * MIB, 8 * MIB) == 1 && sizing_helpers(0, 16 * MIB) == 1);
    CHECK(sizing_helpers(128 * MIB, 200 * MIB) == 16);
}

/* Of so many minor collections, when sharing takes `cost` times as long. */
static unsigned count_shared(unsigned count, size_t copied, double cost)
{
    struct sharing_trial trial = {{0, 0}, 0};
    unsigned shared = 0;
    for (unsigned i = 0; i < count; i++) {
        const bool shares = sizing_shares_minor(trial, copied);
        trial = sizing_judge_sharing(trial, shares, copied,
                                     (uint64_t)((double)copied * (shares ? cost : 1)));
        shared += shares;
    }
    return shared;
}

static void sharing_has_to_pay(void)
{
    CHECK(count_shared(160, 4 * MIB, 0.6) > 140);
    CHECK(count_shared(160, 4 * MIB, 0.95) == 10);
    CHECK(count_shared(160, 64 * KIB, 0.6) == 0);
    CHECK(sizing_lone_majors(0, true, 50 * MIB, 100 * MIB) == 0);
    CHECK(sizing_lone_majors(0, true, MIB, 100 * MIB) != 0);
    CHECK(sizing_lone_majors(0, true, 99 * MIB, 100 * MIB) != 0);
    CHECK(sizing_lone_majors(1, false, 0, 100 * MIB) == 0);
}

static void cycle_needs_lead(void)
{
    struct marking_race race = {.live = 20 * MIB,
                                .added = 40 * MIB,
                                .elapsed_ns = 60000000,
                                .ns_per_byte = 1,
                                .helpers = 1};
    CHECK(!sizing_cycle_pays(race));
    race.helpers = 7;
    CHECK(sizing_cycle_pays(race));
    race.ns_per_byte = 0.01;
    CHECK(!sizing_cycle_pays(race));
}

static void nursery_repays_stops(void)
{
    struct stop_result dear = {.round_bytes = 4 * MIB,
                               .round_ns = 500000,
                               .pause_ns = 200000,
                               .threads = 3,
                               .limit = SIZE_MAX};
    size_t bytes = 0;
    for (int round = 0; round < 40; round++)
        dear.round_bytes = bytes = sizing_nursery_for_stops(bytes, dear);
    CHECK(bytes == 32 * MIB);
    dear.limit = 64 * MIB;
    CHECK(sizing_nursery_for_stops(bytes, dear) == 8 * MIB);
    dear.copied = MIB;
    CHECK(sizing_nursery_for_stops(4 * MIB, dear) < 4 * MIB);
    dear.threads = 1;
    CHECK(sizing_nursery_for_stops(bytes, dear) == 0);
}

int main(void)
{
    tap_case("the heap grows to gamma times the live data", NULL, grows_when_ratio_is_below_gamma);
    tap_case("it grows for a request that would not fit", NULL, grows_for_a_request);
    tap_case("it grows when what is left fills over half", NULL, grows_when_survivors_pass_half);
    tap_case("it stays between the minimum and the limit", NULL, stays_within_bounds);
    tap_case("it shrinks by steps, or at once on request", NULL, shrinks);
    tap_case("a copying major collection comes at half the heap", NULL, major_comes_at_half);
    tap_case("a marking one comes later, and counts holes as free", NULL, marking_needs_no_reserve);
    tap_case("an untyped heap collects sooner, and shrinks slowly", NULL, untyped_heap_is_tighter);
    tap_case("under a pause the nursery follows the time taken", NULL, nursery_follows_pause);
    tap_case("the nursery stays large only if less of it survives", NULL, large_nursery_has_to_pay);
    tap_case("the nursery gets up to half of what is free", NULL, nursery_is_half_of_what_is_free);
    tap_case("the nursery grows with the roots", NULL, nursery_pays_for_roots);
    tap_case("compaction starts and stops at two thresholds", NULL, two_thresholds);
    tap_case("a wavering residency does not flip the mode", NULL, does_not_oscillate);
    tap_case("a heap that can grow copies, and a chosen mode holds", NULL, modes_are_obeyed);
    tap_case("a heap is exhausted only when nearly full", NULL, knows_exhaustion);
    tap_case("a larger heap has work for more helpers", NULL, helpers_follow_heap);
    tap_case("collections are shared only while that pays", NULL, sharing_has_to_pay);
    tap_case("a cycle is chosen only if helpers can outrun the program", NULL, cycle_needs_lead);
    tap_case("the nursery grows until it repays stopping other threads", NULL,
             nursery_repays_stops);
    return tap_done();
}
