/* The heap follows the live data up and down, on either backing. */
#include "tap.h"
#include "witness.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { LISTS = 256, LENGTH = 4096 };

static node *lists[LISTS];
BRINK_ROOT(lists);
static double gamma_in_use;

static NOINLINE void replace_lists(size_t count, size_t among)
{
    for (size_t i = 0; i < count; i++) {
        CHECK(lists[i % among] == NULL || list_is_whole(lists[i % among], LENGTH));
        lists[i % among] = list_new(LENGTH);
    }
}

static void one_object_stays_small(void)
{
    BRINK_KEEP_ALIVE(BRINK_NEW(node));
    CHECK_THAT(resident_bytes() < 4 * MIB, "%zu bytes are resident", resident_bytes());
    CHECK(stats_now().heap_bytes < 4 * MIB && stats_now().minor_collections == 0);
}

static void garbage_stays_small(void)
{
    make_garbage(200 * MIB);
    CHECK(stats_now().heap_bytes < 16 * MIB && resident_bytes() < 16 * MIB);
}

static void peak_follows_gamma(void)
{
    tap_skip_if_emulated("the resident size is the emulator's");
    replace_lists(8 * (size_t)LISTS, LISTS);
    const struct brink_stats stats = stats_now();
    const double live = (double)LISTS * LENGTH * (sizeof(node) + 8);
    struct rusage usage;
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
    const double peak = (double)usage.ru_maxrss * KIB;
    CHECK_THAT(peak <= (gamma_in_use + 0.5) * live + 16 * MIB, "a peak of %.0f for %.0f", peak,
               live);
    CHECK((double)stats.heap_bytes > live);
    /* A heap that failed to grow would collect far more often. */
    CHECK_THAT(stats.major_collections >= 2 && (double)stats.major_collections < 120 / gamma_in_use,
               "%zu major collections", (size_t)stats.major_collections);
}

static void grows_for_one_request(void)
{
    replace_lists(4, 4);
    char *huge = brink_new_bytes(200 * MIB);
    huge[200 * MIB - 1] = 1;
    replace_lists(LISTS, 4);
    CHECK(stats_now().heap_bytes > 200 * MIB && stats_now().major_collections < 10);
    CHECK(huge[0] == 0 && huge[200 * MIB - 1] == 1);
}

static void shrinks_unasked(void)
{
    replace_lists(2 * (size_t)LISTS, LISTS);
    const size_t peak = stats_now().heap_bytes;
    memset(lists, 0, sizeof lists);
    for (int round = 0; round < 40 && stats_now().heap_bytes > peak / 2; round++)
        replace_lists(LISTS, 16);
    CHECK(stats_now().heap_bytes <= peak / 2 && resident_bytes() <= peak / 2 + 4 * MIB);
}

/* With so short a pause, each step is out of time as soon as it has begun. */
static void late_steps_make_progress(void)
{
    enum { COUNT = 5000 };
    static node *witnesses[COUNT];
    CHECK(brink_root_add(witnesses, COUNT) == 0);
    witnesses_fill(witnesses, COUNT);
    while (stats_now().major_collections < 2) {
        CHECK(list_is_whole(list_new(100000), 100000));
        CHECK_THAT(stats_now().heap_bytes < 256 * MIB, "the cycle does not end");
    }
    witnesses_moved(witnesses, COUNT);
}

static NOINLINE bool lists_lie_between(const char *start, const char *end)
{
    return (char *)lists[0] > start && (char *)lists[0] < end;
}

static void break_moves_both_ways(void)
{
    tap_skip_if_emulated("the emulator's break stops at 31 MiB");
    const char *start = sbrk(0);
    replace_lists(LISTS, LISTS);
    const char *peak = sbrk(0);
    CHECK(peak >= start + 16 * MIB && lists_lie_between(start, peak));
    memset(lists, 0, sizeof lists);
    clear_stack();
    brink_collect();
    CHECK((char *)sbrk(0) < start + (peak - start) / 2);
}

static void break_shared_with_malloc(void)
{
    tap_skip_if_emulated("the emulator's break stops at 31 MiB");
    enum { BYTES = 100000 };
    static char *allocated[LISTS];
    const char *start = sbrk(0);
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < LISTS; i++) {
            lists[i] = list_new(LENGTH);
            allocated[i] = malloc(BYTES);
            CHECK(allocated[i] != NULL);
            memset(allocated[i], (int)i, BYTES);
            BRINK_SET(lists[i]->right, (node *)(allocated[i] + 64));
        }
        CHECK(allocated[LISTS / 2] > start && allocated[LISTS / 2] < (char *)sbrk(0));
        collect_in_every_way();
        for (size_t i = 0; i < LISTS; i++) {
            CHECK(list_is_whole(lists[i], LENGTH) && (char *)lists[i]->right == allocated[i] + 64);
            CHECK(allocated[i][0] == (char)i &&
                  memcmp(allocated[i], allocated[i] + 1, BYTES - 1) == 0);
            lists[i] = NULL;
            free(allocated[i]);
        }
        malloc_trim(0);
        brink_collect();
    }
}

int main(void)
{
    tap_case("a program with one object stays under 4 MiB", "", one_object_stays_small);
    tap_case("garbage alone does not grow the heap", "", garbage_stays_small);
    gamma_in_use = 2;
    tap_case("the peak stays within the gamma rule", "gamma=2", peak_follows_gamma);
    gamma_in_use = 3;
    tap_case("the peak stays within the gamma rule", "", peak_follows_gamma);
    tap_case("the peak stays within the gamma rule", "backing=brk,major=copy", peak_follows_gamma);
    gamma_in_use = 6;
    tap_case("the peak stays within the gamma rule", "gamma=6", peak_follows_gamma);
    tap_case("the heap grows for a request larger than itself", "", grows_for_one_request);
    tap_case("the heap shrinks without being asked", "", shrinks_unasked);
    tap_case("the heap stays bounded however short the pause", "pause=10us",
             late_steps_make_progress);
    tap_case("the break moves up and down", "backing=brk", break_moves_both_ways);
    tap_case("malloc moves the break too", "backing=brk", break_shared_with_malloc);
    return tap_done();
}
