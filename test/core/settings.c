/* Options as a program gives them, statistics, and the log. */
#include "printed.h"
#include "witness.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static node *list;
BRINK_ROOT(list);

static void init_sets_options(void)
{
    CHECK(brink_init(NULL) == 0 && brink_init("heap_limit=48M") == 0);
    churn();
    CHECK(stats_now().heap_limit == 48 * MIB);
    CHECK(brink_init("heap_limit=96M") == 0 && stats_now().heap_limit == 96 * MIB);
    CHECK(strcmp(brink_version(), BRINK_VERSION_STRING) == 0);
}

static void environment_wins(void)
{
    CHECK(brink_init("heap_limit=48M,major=compact") == 0);
    brink_collect();
    CHECK(stats_now().heap_limit == 32 * MIB && stats_now().compactions == 1);
}

static void init_refuses(void)
{
    CHECK(brink_init("heap_limit=48M") == 0);
    CHECK(brink_init("heap_limit=96M,gamma=one") == -1 && errno == EINVAL);
    CHECK(stats_now().heap_limit == 48 * MIB);
    CHECK(brink_init("backing=brk") == -1 && errno == EBUSY);
    churn();
}

static void init_fails(void)
{
    CHECK(brink_init("") == -1 && errno == EINVAL);
}

static void mistakes_are_named(void)
{
    const char *text = printed_by(init_refuses, "", 0);
    CHECK_HAS(text, "brink: brink_init: option gamma takes a number");
    CHECK_HAS(text, "option backing cannot change");
    CHECK_HAS(printed_by(init_fails, "major=fast", 0), "BRINK_OPTIONS: option major takes auto");

    struct tap_run run;
    tap_run(&run, "colour=red", churn);
    CHECK(WIFEXITED(run.status) && WEXITSTATUS(run.status) == EXIT_FAILURE);
    CHECK_HAS(run.output, "brink: BRINK_OPTIONS: unknown option \"colour\"");
}

static void nursery_sets_the_budget(void)
{
    make_garbage(32 * MIB);
    const uint64_t minors = stats_now().minor_collections;
    CHECK_THAT(minors >= 110 && minors <= 150, "%" PRIu64 " minor collections", minors);
}

static void counters_count(void)
{
    enum { LENGTH = 5000, BYTES = LENGTH * (sizeof(node) + 8), SLACK = STALE_WORDS * 32 };
    struct brink_stats stats = stats_now();
    CHECK(stats.allocated_bytes == 0 && stats.traps == 0 && stats.gc_ns == 0);
    list = list_new(LENGTH);
    CHECK(stats_now().allocated_bytes == BYTES);
    make_garbage(BYTES);
    clear_stack();
    brink_collect_young();
    stats = stats_now();
    CHECK(stats.minor_collections == 1 && stats.major_collections == 0);
    CHECK(stats.copied_bytes + SLACK >= BYTES && stats.copied_bytes <= BYTES + SLACK);
    CHECK(stats.promoted_bytes == stats.copied_bytes);
    brink_collect();
    stats = stats_now();
    CHECK(stats.major_collections == 1 && stats.compactions == 0);
    CHECK(stats.copied_bytes > BYTES + BYTES / 2 && stats.copied_bytes <= 2 * BYTES + SLACK);
    CHECK(stats.live_bytes >= LENGTH * sizeof(node) && stats.live_bytes <= BYTES + SLACK);
    CHECK(stats.heap_bytes > stats.live_bytes);
    CHECK(stats.max_pause_ns > 0 && stats.gc_ns > stats.max_pause_ns);
    force_compaction();
    CHECK(stats_now().major_collections == 2 && stats_now().compactions == 1);
    BRINK_KEEP_ALIVE(brink_new_bytes(MIB));
    CHECK(stats_now().allocated_bytes >= BYTES + MIB);
}

/* What a binary that was compiled against another version of the struct does. */
static void other_sizes_of_struct(void)
{
    enum { FIELDS = sizeof(struct brink_stats) / sizeof(uint64_t) };
    uint64_t words[FIELDS + 2];
    brink_collect_young();
    memset(words, 0xff, sizeof words);
    brink_impl_get_stats((struct brink_stats *)words, 3 * sizeof words[0]);
    CHECK(words[1] == 1 && words[2] == 0 && words[3] == UINT64_MAX);
    brink_impl_get_stats((struct brink_stats *)words, (FIELDS + 1) * sizeof words[0]);
    CHECK(words[1] == 1 && words[FIELDS] == 0 && words[FIELDS + 1] == UINT64_MAX);
}

static void collect_six_times(void)
{
    list = list_new(100);
    for (int i = 0; i < 3; i++)
        brink_collect_young();
    brink_collect();
    brink_collect();
    force_compaction();
}

static void log_has_a_line_a_collection(void)
{
    const char *text = printed_by(collect_six_times, "log=1", 0);
    CHECK_THAT(times_printed(text, "\n") == 6 && times_printed(text, "brink: minor ") == 3 &&
                   times_printed(text, "brink: major ") == 2 &&
                   times_printed(text, "brink: compaction ") == 1,
               "the log is:\n%s", text);
    CHECK(*printed_by(collect_six_times, "", 0) == '\0');
}

int main(void)
{
    tap_case("brink_init sets options, and can change them", "", init_sets_options);
    tap_case("the environment wins, key by key", "heap_limit=32M", environment_wins);
    tap_case("a bad option is named, and changes nothing", "", mistakes_are_named);
    tap_case("the option nursery fixes the budget", "nursery=256K", nursery_sets_the_budget);
    tap_case("statistics count what happened", "nursery=1M", counters_count);
    tap_case("a shorter or longer struct of statistics is filled", "", other_sizes_of_struct);
    tap_case("the log has one line for each collection", "", log_has_a_line_a_collection);
    return tap_done();
}
