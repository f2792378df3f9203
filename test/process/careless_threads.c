/* Threads that neither attach nor detach. */
#include "crew.h"
#include "heap.h"
#include "mappings.h"
#include "tap.h"

#include <malloc.h>

static void allocate_and_leave(size_t index)
{
    CHECK(list_is_whole(list_new(50 + index), 50 + index));
}

static void run_threads(int count)
{
    for (int i = 0; i < count; i += 2)
        crew_run(2, allocate_and_leave);
    brink_collect();
}

static void nothing_leaks(void)
{
    run_threads(1000);
    const struct brink_stats before = stats_now();
    const size_t mappings = count_mappings();
    const size_t from_malloc = mallinfo2().uordblks;
    run_threads(9000);
    CHECK(stats_now().heap_bytes <= before.heap_bytes + 8 * MIB);
    CHECK(stats_now().live_bytes <= before.live_bytes + 64 * KIB);
    CHECK(count_mappings() <= mappings + 32);
    CHECK(mallinfo2().uordblks <= from_malloc + 64 * KIB);
}

int main(void)
{
    /* A nursery that may grow would take more mappings of its own whenever threads stop slowly. */
    tap_case("10,000 careless threads leak nothing", "nursery=2M", nothing_leaks);
    return tap_done();
}
