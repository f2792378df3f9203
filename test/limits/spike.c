/* After a spike, resident memory goes back to the system. */
#include "filling.h"

static size_t spike_bytes;
static size_t object_bytes;

/* What stays alive was allocated all through the spike. */
static void memory_returns(void)
{
    enum { KEPT = 1000 };
    tap_skip_if_emulated("the resident size is the emulator's");
    static node *kept[KEPT];
    CHECK(brink_root_add(kept, KEPT) == 0);
    const size_t count = spike_bytes / object_bytes;
    for (size_t i = 0; i < count; i++) {
        CHECK(parcels_add(object_bytes));
        if (kept[i * KEPT / count] == NULL)
            kept[i * KEPT / count] = list_new(30);
    }
    CHECK(resident_bytes() >= spike_bytes);
    parcels_drop_all();
    clear_stack();
    brink_collect();
    CHECK_THAT(resident_bytes() < 16 * MIB, "%zu bytes are resident", resident_bytes());
    CHECK(stats_now().heap_bytes < 16 * MIB);
    for (size_t i = 0; i < KEPT; i++)
        CHECK(list_is_whole(kept[i], 30));
    churn();
}

int main(void)
{
    spike_bytes = 1024 * MIB;
    object_bytes = 512;
    tap_case("1 GiB of small objects", "", memory_returns);
    spike_bytes = 200 * MIB;
    tap_case("200 MiB of small objects", "backing=brk", memory_returns);
    tap_case("200 MiB of small objects", "major=compact", memory_returns);
    object_bytes = 100000;
    tap_case("200 MiB of large objects", "", memory_returns);
    return tap_done();
}
