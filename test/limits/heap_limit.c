/* heap_limit bounds all that Brink commits, and live data can fill nine tenths of it. */
#include "filling.h"

#include <stdio.h>
#include <sys/resource.h>

static size_t object_bytes;

static void check_event(const struct brink_event *event, void *limit)
{
    CHECK(event->heap_bytes <= *(const size_t *)limit);
}

static void fills_nine_tenths(void)
{
    static size_t limit;
    const size_t resident = resident_bytes();
    CHECK(brink_init("") == 0);
    limit = stats_now().heap_limit;
    brink_on_collection(check_event, &limit);
    const size_t count = parcels_fill(object_bytes);
    const struct brink_stats stats = stats_now();
    const size_t live = count * (object_bytes + 8);
    CHECK_THAT(live >= limit / 10 * 9, "%.1f%% was reached", 100 * (double)live / (double)limit);
    CHECK(stats.heap_bytes <= limit && parcels_count() == count);
    CHECK_THAT(stats.major_collections < 40, "%zu major collections",
               (size_t)stats.major_collections);

    /* The program's own code is paged in as it runs. */
    struct rusage usage;
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
    const size_t peak = (size_t)usage.ru_maxrss * KIB;
    CHECK_THAT(peak <= resident + limit + 3 * MIB / 2, "%zu became %zu", resident, peak);
}

static void no_room_to_copy(void)
{
    parcels_fill_and_recover(object_bytes);
    churn();
    CHECK(stats_now().heap_bytes <= stats_now().heap_limit);
}

static void room_serves_any_size(void)
{
    const size_t sizes[] = {32, MIB, 200, 10000, 16};
    for (size_t i = 0; i < sizeof sizes / sizeof sizes[0]; i++) {
        const size_t live = parcels_fill(sizes[i]) * (sizes[i] + 8);
        CHECK_THAT(live >= 26 * MIB, "%zu bytes in objects of %zu", live, sizes[i]);
        parcels_drop_all();
        clear_stack();
    }
}

static void large_object_after_fragments(void)
{
    const size_t count = parcels_fill(56);
    parcels_drop_half();
    clear_stack();
    CHECK(parcels_add(12 * MIB) && parcels_count() == (count + 1) / 2 + 1);
}

static void works_near_the_limit(void)
{
    for (size_t i = 0; i < 16 * MIB / 100 * 85 / 64; i++)
        CHECK(parcels_add(56));
    for (int round = 0; round < 200; round++)
        CHECK(list_is_whole(list_new(4000), 4000));
    parcels_count();
}

static void failing_is_cheap(void)
{
    parcels_fill(56);
    const uint64_t before = stats_now().major_collections;
    for (int i = 0; i < 10; i++)
        CHECK(brink_try_new_bytes(MIB) == NULL);
    CHECK(stats_now().major_collections <= before + 30);
}

static void limit_lowered_later(void)
{
    for (size_t i = 0; i < 40 * MIB / 64; i++)
        CHECK(parcels_add(56));
    parcels_drop_all();
    CHECK(brink_init("heap_limit=8M") == 0);
    CHECK(parcels_fill(56) * 64 >= 6 * MIB && stats_now().heap_bytes <= 8 * MIB);
}

static void sized_case(const char *what, size_t bytes, const char *options, void (*body)(void))
{
    char name[128];
    (void)snprintf(name, sizeof name, "objects of %zu bytes %s", bytes, what);
    object_bytes = bytes;
    tap_case(name, options, body);
}

int main(void)
{
    static const size_t sizes[] = {16, 104, 1000, 3000, 4080, 5000, 40000, 70000, 300000};
    static const char *const limits[] = {"heap_limit=8M", "heap_limit=20M,backing=brk",
                                         "heap_limit=64M"};
    for (size_t i = 0; i < sizeof limits / sizeof limits[0]; i++)
        for (size_t j = 0; j < sizeof sizes / sizeof sizes[0]; j++)
            sized_case("fill nine tenths, within the limit", sizes[j], limits[i],
                       fills_nine_tenths);

    const char *const recover = "fill the heap, and fit again when half are dropped";
    sized_case(recover, 56, "heap_limit=64M", no_room_to_copy);
    sized_case(recover, 6000, "heap_limit=64M", no_room_to_copy);
    sized_case(recover, 56, "heap_limit=8M,verify=1", no_room_to_copy);
    sized_case(recover, 56, "heap_limit=8M,verify=1,major=compact", no_room_to_copy);
    sized_case(recover, 56, "heap_limit=16M,pause=1ms", no_room_to_copy);
    sized_case(recover, 56, "heap_limit=1M,verify=1", no_room_to_copy);
    tap_case("room that one size gave up serves another", "heap_limit=32M", room_serves_any_size);
    tap_case("scattered room serves a large object", "heap_limit=32M",
             large_object_after_fragments);
    tap_case("work goes on at 85% residency", "heap_limit=16M", works_near_the_limit);
    tap_case("a full heap fails without collecting for ever", "heap_limit=4M", failing_is_cheap);
    tap_case("a limit can be set below what the heap once held", "", limit_lowered_later);
    return tap_done();
}
