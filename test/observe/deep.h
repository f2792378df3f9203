/* A stack deep enough for minor collections to reuse their scan of it. For C and C++. */
#ifndef TEST_DEEP_H
#define TEST_DEEP_H

#include "tap.h"
#include "trail.h"

enum { DEEP_FRAMES = 1500, FRAME_WORDS = 16 };
#define DEEP_BYTES (sizeof(void *) * DEEP_FRAMES * FRAME_WORDS)

/* Each frame holds an object, and checks it on the way back. */
static NOINLINE __attribute__((unused)) void descend(long frames, void (*at_bottom)(void))
{
    node *volatile held[FRAME_WORDS] = {list_new(2)};
    held[0]->left->key = frames;
    if (frames > 1)
        descend(frames - 1, at_bottom);
    else
        at_bottom();
    CHECK(held[0]->key == 1 && held[0]->left->key == frames);
}

/* How many bytes of roots a minor collection looks up, once it has seen them a few times. */
static inline uint64_t steady_root_bytes(void)
{
    for (int round = 0; round < 4; round++)
        brink_collect_young();
    const uint64_t before = stats_now().root_bytes;
    brink_collect_young();
    return stats_now().root_bytes - before;
}

static inline void check_scan_is_reused(void)
{
    const uint64_t bytes = steady_root_bytes();
    CHECK_THAT(bytes < DEEP_BYTES / 2, "%zu bytes of roots were looked up", (size_t)bytes);
}

/* No major collection, which would scan everything afresh. */
static inline void collect_young_and_overwrite(void)
{
    const uint64_t majors = stats_now().major_collections;
    for (int round = 0; round < 3; round++) {
        clear_stack();
        brink_collect_young();
        make_garbage(256 * KIB);
    }
    CHECK(stats_now().major_collections == majors);
}

static NOINLINE __attribute__((unused)) void hold_trail_over_new_frames(void)
{
    const trail *volatile mine = trail_new();
    descend(DEEP_FRAMES / 2, collect_young_and_overwrite);
    trail_check_moved(mine);
}

/* After a jump out of a deep stack: new frames with new objects, where the old ones were. */
static inline void check_new_frames_are_scanned(void)
{
    descend(DEEP_FRAMES / 2, hold_trail_over_new_frames);
}

#endif
