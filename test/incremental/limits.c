/* Large arrays, memory and mappings, hard limits and injected faults. */
#include "cycle.h"

#include "mappings.h"
#include "printed.h"

#include <stdlib.h>

enum { ELEMENTS = 400000 };

static node **array;
BRINK_ROOT(array);

static NOINLINE void fill_array(size_t count, size_t length)
{
    array = brink_new_pointers(count);
    for (size_t i = 0; i < count; i++)
        BRINK_SET(array[i], list_new(length));
}

static uint64_t largest_step;

static void note_copying(const struct brink_event *event, void *data)
{
    (void)data;
    if (event->kind != BRINK_EVENT_MINOR && event->copied_bytes > largest_step)
        largest_step = event->copied_bytes;
}

static void large_array(void)
{
    fill_array(ELEMENTS, 1);
    cycle_finish();
    brink_on_collection(note_copying, NULL);
    cycle_start();
    CHECK(list_is_whole(array[ELEMENTS / 2], 1));
    cycle_outlast();
    CHECK_THAT(largest_step > 0 && largest_step < ELEMENTS * sizeof(node) / 8,
               "one step copied %zu KiB", (size_t)largest_step / KIB);
    for (size_t i = 0; i < ELEMENTS; i++)
        CHECK(list_is_whole(array[i], 1));
    check_was_incremental();
}

static void released_in_pieces(void)
{
    fill_array(1000, 2000);
    cycle_finish();
    const uint64_t full = stats_now().heap_bytes;
    array = NULL;
    clear_stack();
    for (struct brink_stats last = stats_now(); last.heap_bytes > full / 2;) {
        promote_some();
        const struct brink_stats now = stats_now();
        CHECK_THAT(now.heap_bytes + 8 * MIB > last.heap_bytes, "%zu MiB went back at once",
                   (size_t)(last.heap_bytes - now.heap_bytes) / MIB);
        CHECK_THAT(now.major_collections < 100, "the memory is kept");
        last = now;
    }
}

/* Touching every other block of a large array splits its protection as finely as can be. */
static void few_mappings(void)
{
    enum { STRIDE = 128 * KIB / sizeof(node *), TOUCHES = 256 };
    array = brink_new_pointers((size_t)STRIDE * TOUCHES);
    for (size_t i = 0; i < 2 * TOUCHES; i++)
        BRINK_SET(array[i * STRIDE / 2], list_new(100));
    cycle_finish();
    const size_t before = count_mappings();
    for (int round = 0; round < 3; round++) {
        cycle_start();
        for (size_t i = 0; i < TOUCHES; i++)
            CHECK(list_is_whole(array[i * STRIDE], 100));
        CHECK(count_mappings() <= before + 2 * TOUCHES + 64);
        cycle_finish();
        CHECK_THAT(count_mappings() <= before + 64, "%zu mappings, from %zu", count_mappings(),
                   before);
    }
    check_was_incremental();
}

/* Everything survives, which is the most that a cycle can be asked to keep up with. */
static void grow_fast(void)
{
    fill_array(1000, 1000);
    for (size_t i = 0; i < 1000; i++) {
        CHECK(list_is_whole(array[i], 1000));
        BRINK_SET(array[i], list_new(1000));
    }
    CHECK(stats_now().major_collections > 1);
}

static void grow_with_room(void)
{
    grow_fast();
    CHECK(stats_now().forced_completions == 0 && stats_now().compactions == 0);
}

static void grow_to_limit(void)
{
    grow_fast();
    const struct brink_stats stats = stats_now();
    CHECK(stats.forced_completions > 0 && stats.compactions > 0);
    CHECK(stats.heap_bytes <= stats.heap_limit);
}

/* The forest fits, and the cycle begins. Then the program takes the room that it was to copy into.
 */
static void squeeze_cycle(void)
{
    forest_plant();
    cycle_start();
    CHECK(stats_now().forced_completions == 0);
    array = brink_new_pointers(11 * MIB / sizeof(node *));
    forest_check();
    const struct brink_stats stats = stats_now();
    CHECK(stats.forced_completions > 0);
    printf("counted %u\n", (unsigned)stats.forced_completions);
}

static void check_log(const char *options)
{
    const char *log = printed_by(squeeze_cycle, options, 0);
    CHECK_HAS(log, "counted ");
    CHECK(times_printed(log, "brink: forced completion ") ==
          strtoul(strstr(log, "counted ") + strlen("counted "), NULL, 10));
}

static void forced_completion_is_logged(void)
{
    check_log(COPYING ",heap_limit=16M,log=1");
    /* No machine marks the forest in one step this short. */
    check_log(MARKING ",pause=100us,heap_limit=16M,log=1");
}

static const char *fault;

static NOINLINE void replace_what_fits(size_t index)
{
    node *head = BRINK_TRY_NEW(node);
    if (head == NULL)
        return;
    head->left = forest[index]->left;
    head->key = forest[index]->key;
    BRINK_SET(forest[index], head);
}

static void inject_in_mid_cycle(void)
{
    forest_plant();
    cycle_start();
    CHECK(brink_inject(fault) == 0);
    const uint64_t majors = stats_now().major_collections;
    for (size_t i = 0; i < FOREST_LISTS || stats_now().major_collections == majors; i++) {
        replace_what_fits(i % FOREST_LISTS);
        CHECK(list_is_whole(forest[i % FOREST_LISTS], FOREST_LENGTH));
        for (int garbage = 0; garbage < 8; garbage++)
            brink_try_new_bytes(2 * KIB);
    }
    CHECK(brink_inject("") == 0);
    brink_collect();
    forest_check();
}

static void try_faults(void)
{
    static const char *const faults[] = {
        "fail_mprotect=1", "fail_mprotect=2",  "fail_mprotect=3",  "fail_mprotect=4",
        "fail_mprotect=9", "fail_mprotect=30", "fail_mmap=1+",     "fail_madvise=1+",
        "force_trap=20",   "force_major=20",   "force_compact=20", "fail_alloc_rate=0.1,seed=1"};
    for (size_t i = 0; i < sizeof faults / sizeof faults[0]; i++) {
        char name[80];
        fault = faults[i];
        (void)snprintf(name, sizeof name, "the data is whole after %s in mid-cycle", fault);
        cycle_cases(name, "", inject_in_mid_cycle);
    }
}

int main(void)
{
    tap_case("a large pointer array is scanned in pieces", COPYING, large_array);
    cycle_cases("memory is released in pieces", "", released_in_pieces);
    tap_case("protection takes few mappings, and gives them back", COPYING, few_mappings);
    tap_case("no completion is forced while memory can be had", "pause=100us", grow_with_room);
    tap_case("nor when cycles copy", "pause=100us,major=copy", grow_with_room);
    tap_case("a hard limit forces completion and compaction", "pause=1ms,heap_limit=40M",
             grow_to_limit);
    tap_case("each forced completion is logged", NULL, forced_completion_is_logged);
    try_faults();
    return tap_done();
}
