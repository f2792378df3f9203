#include "policy/external.h"

#include "heap/nursery.h"
#include "observe/stats.h"
#include "policy/schedule.h"

/* The least that is taken between two collections. */
#define MIN_STEP_BYTES (8 * MIB)

#define BYTES_PER_FINALIZER (4 * KIB)

/* The finalizers that a collection has queued run after it, so what it has left shows only later.
 * The least that there has been since stands in for that. */
struct low_water {
    uint64_t collections;
    size_t bytes;
};

static struct {
    size_t reported;
    size_t for_finalizers;
    struct low_water since_any;
    struct low_water since_major;
} external;

static size_t growth(struct low_water *least, uint64_t collections)
{
    const size_t bytes = external.reported + external.for_finalizers;
    least->bytes = least->collections == collections ? smaller(least->bytes, bytes) : bytes;
    least->collections = collections;
    return bytes - least->bytes;
}

void external_add(size_t bytes)
{
    growth(&external.since_any, schedule.rounds);
    growth(&external.since_major, stats.major_collections);
    external.reported += smaller(bytes, SIZE_MAX / 4 - external.reported);
}

void external_remove(size_t bytes)
{
    external.reported = excess(external.reported, bytes);
}

/* A minor collection is tried first, as most owners die young. A major one comes by the gamma rule,
 * applied to the heap and this memory together. */
enum external_need external_need(size_t finalizer_count)
{
    external.for_finalizers = finalizer_count * BYTES_PER_FINALIZER;
    const size_t since_any = growth(&external.since_any, schedule.rounds);
    const size_t since_major = growth(&external.since_major, stats.major_collections);
    const size_t live = schedule_live_bytes() + external.since_major.bytes;
    /* Under `pause` a major collection takes many steps, and each waits for a little more. */
    if (since_any > MIN_STEP_BYTES / 64 &&
        since_major > sizing_external(live, options.gamma) + 2 * MIN_STEP_BYTES)
        return EXTERNAL_NEEDS_MAJOR;
    return nursery.segment_count != 0 &&
                   since_any > larger(MIN_STEP_BYTES, 4 * schedule.nursery_bytes)
               ? EXTERNAL_NEEDS_MINOR
               : EXTERNAL_NEEDS_NOTHING;
}
