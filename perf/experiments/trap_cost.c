/* trap_cost [COUNT]: times each of COUNT allocations, and prints the slow ones that took a trap,
 * with and without a collection, less the cost of reading the clock. */
#include "contender.h"

/* Far above an allocation that hits the cache, and far below any trap. */
enum { SLOW_NS = 200, CLOCK_READINGS = 1000 };

typedef struct block {
    char bytes[248];
} block;
TYPE(block);

static uint64_t clock_cost_ns(void)
{
    const uint64_t start_ns = now_ns();
    for (int i = 1; i < CLOCK_READINGS; i++)
        ESCAPE(now_ns());
    return (now_ns() - start_ns) / CLOCK_READINGS;
}

int main(int argc, char **argv)
{
    const size_t count = count_argument(argc, argv, 1, 1);
    const uint64_t clock_cost = clock_cost_ns();
    struct brink_stats before = stats_now();
    for (size_t i = 0; i < count; i++) {
        const uint64_t start_ns = now_ns();
        ESCAPE(NEW(block));
        const uint64_t elapsed_ns = now_ns() - start_ns;
        if (elapsed_ns < SLOW_NS + clock_cost)
            continue;
        const struct brink_stats after = stats_now();
        if (after.traps == before.traps + 1 && after.major_collections == before.major_collections)
            print_figure(after.minor_collections == before.minor_collections ? "trap_ns"
                                                                             : "collecting_trap_ns",
                         elapsed_ns - clock_cost);
        before = after;
    }
    return 0;
}
