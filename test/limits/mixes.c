/* Live data reaches nine tenths of a limit, whatever the mix of sizes and of garbage. It falls a
 * little short where many objects of just over a page lie among garbage, as those cannot move. */
#include "heap.h"
#include "tap.h"

#include <stdio.h>

static const struct mix {
    const char *name;
    size_t least, most; /* each doubling in between is as likely as another */
    bool is_fixed;
    unsigned percent;
} mixes[] = {{"small", 8, 256, false, 90},
             {"nearly a page", 2 * KIB, 4 * KIB, false, 90},
             {"a few pages", 4 * KIB, 64 * KIB, false, 90},
             {"up to two pages", 8, 8 * KIB, false, 84},
             {"up to a few pages", 8, 16 * KIB, false, 88},
             {"up to a block", 8, 64 * KIB, false, 90},
             {"up to several blocks", 8, 256 * KIB, false, 90},
             {"fixed", 8, 16 * KIB, true, 88}};

static const struct mix *mix;
static size_t keep_one_in;

static size_t random_below(size_t bound)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(state >> 33) % bound;
}

static size_t random_size(void)
{
    const size_t low = mix->least << random_below((size_t)__builtin_ctzll(mix->most / mix->least));
    return low + random_below(low);
}

static void fill(void)
{
    static void **spine;
    for (;;) {
        const size_t bytes = random_size();
        void *made = mix->is_fixed ? brink_try_new_fixed_bytes(bytes) : brink_try_new_bytes(bytes);
        if (made == NULL)
            break;
        if (random_below(keep_one_in) != 0)
            continue;
        void **link = brink_try_new_pointers(2);
        if (link == NULL)
            break;
        BRINK_SET(link[0], made);
        BRINK_SET(link[1], (void *)spine);
        spine = link;
    }
    const struct brink_stats stats = stats_now();
    CHECK_THAT(stats.live_bytes >= stats.heap_limit / 100 * mix->percent,
               "only %zu%% of the limit is live",
               (size_t)(100 * stats.live_bytes / stats.heap_limit));
}

int main(void)
{
    for (mix = mixes; mix < mixes + sizeof mixes / sizeof *mixes; mix++) {
        for (keep_one_in = 1; keep_one_in <= 5; keep_one_in += 4) {
            char name[96];
            (void)snprintf(name, sizeof name, "%s, keeping one in %zu", mix->name, keep_one_in);
            tap_case(name, "heap_limit=16M", fill);
        }
    }
    return tap_done();
}
