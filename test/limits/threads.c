/* Threads' own memory does not use up a limited heap. */
#include "crew.h"
#include "heap.h"
#include "tap.h"

static struct stage started;
static struct stage released;

static void allocate_and_sleep(size_t index)
{
    (void)index;
    CHECK(list_is_whole(list_new(1), 1));
    stage_advance(&started);
    stage_await(&released, 1);
}

/* One at a time, as a pool grows, so that the first are given the longest runs. */
static void beside_sleepers(unsigned count, void (*work)(void))
{
    static struct crew crews[CREW_MAX_THREADS];
    for (unsigned i = 0; i < count; i++) {
        crew_start(&crews[i], 1, allocate_and_sleep);
        stage_await(&started, i + 1);
    }
    work();
    stage_advance(&released);
    for (unsigned i = 0; i < count; i++)
        crew_join(&crews[i]);
}

static void fill_a_quarter(void)
{
    const size_t count = stats_now().heap_limit / 4 / sizeof(node);
    CHECK(list_is_whole(list_new(count), count));
}

static void sleepers_leave_room(void)
{
    CHECK(brink_init("") == 0);
    beside_sleepers(CREW_MAX_THREADS, fill_a_quarter);
}

static void *parcels[200];
BRINK_ROOT(parcels);

static void attach_beside_garbage(void)
{
    size_t count = 0;
    while ((parcels[count] = brink_try_new_bytes(100000)) != NULL)
        count++;
    CHECK(count > 100);
    while (count != 0)
        parcels[--count] = NULL;
    beside_sleepers(16, fill_a_quarter);
    CHECK(stats_now().heap_bytes <= stats_now().heap_limit);
}

int main(void)
{
    tap_case("64 sleeping threads leave room", "heap_limit=16M", sleepers_leave_room);
    tap_case("threads attach to a heap that is full of garbage", "heap_limit=16M",
             attach_beside_garbage);
    return tap_done();
}
