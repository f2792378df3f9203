/* A program whose live data stays level has a heap that stays level, though nothing in it moves. */
#include "heap.h"
#include "tap.h"

enum { SLOTS = 100000, OBJECT_BYTES = 100, KEEP_EVERY = 4, TURNOVERS = 15 };

static void *(*allocate)(size_t bytes);
static size_t footprint = 112; /* of each object, with its header and padding */

/* Survivors lie all over the heap, so hardly a block ever empties. */
static void replace_at_random(void)
{
    void **const cache = brink_new_pointers(SLOTS);
    uint64_t random = 1;
    uint64_t peak = 0;
    for (size_t i = 0; i < (size_t)SLOTS * KEEP_EVERY * TURNOVERS; i++) {
        void *const fresh = allocate(OBJECT_BYTES);
        random = random * 6364136223846793005U + 1442695040888963407U;
        if (i % KEEP_EVERY == 0)
            BRINK_SET(cache[(random >> 33) % SLOTS], fresh);
        if (i % SLOTS == 0 && stats_now().heap_bytes > peak)
            peak = stats_now().heap_bytes;
    }
    const uint64_t live = SLOTS * (footprint + sizeof(void *));
    CHECK_THAT(peak < live / 2 * 7 + 16 * MIB, "%zu MiB for %zu MiB alive", (size_t)peak / MIB,
               (size_t)live / MIB);
    BRINK_KEEP_ALIVE(cache);
}

static void *new_untyped(size_t bytes)
{
    return brink_malloc(bytes);
}

static void *new_fixed(size_t bytes)
{
    return brink_new_fixed_bytes(bytes);
}

typedef struct {
    _Alignas(128) char bytes[OBJECT_BYTES];
} aligned;
BRINK_TYPE(aligned);

static void *new_aligned(size_t bytes)
{
    CHECK(bytes <= sizeof(aligned));
    return BRINK_NEW(aligned);
}

int main(void)
{
    allocate = new_untyped;
    tap_case("untyped objects keep to the bound", "", replace_at_random);
    allocate = new_fixed;
    tap_case("fixed objects keep to the bound", "", replace_at_random);
    tap_case("fixed objects keep to the bound", "major=copy", replace_at_random);
    tap_case("fixed objects keep to the bound", "pause=1ms,gc_threads=1", replace_at_random);
    allocate = new_aligned;
    footprint = 2 * sizeof(aligned);
    tap_case("so do those among the large objects", "major=copy", replace_at_random);
    return tap_done();
}
