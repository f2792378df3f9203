/* Planned faults, the line that replays them, and the sweep. */
#include "filling.h"
#include "printed.h"
#include "witness.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#define REPLAY "replay it with BRINK_OPTIONS="

/* A bit for each of 64 allocations, of every form, that failed. */
static uint64_t failures(void)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < 64; i++) {
        errno = 0;
        const void *object = i % 8 == 0   ? BRINK_TRY_NEW(node)
                             : i % 8 == 1 ? BRINK_TRY_NEW_ARRAY(node, 3)
                             : i % 8 == 2 ? BRINK_TRY_NEW_FIXED(node)
                             : i % 8 == 3 ? BRINK_TRY_NEW_OLD(node)
                             : i % 8 == 4 ? brink_try_new_pointers(2)
                             : i % 8 == 5 ? brink_try_new_bytes(10000)
                             : i % 8 == 6 ? (void *)brink_try_strdup("text")
                                          : BRINK_TRY_NEW_FLEX(parcel, words, 2);
        CHECK(errno == (object == NULL ? ENOMEM : 0));
        bits |= (uint64_t)(object == NULL) << i;
    }
    return bits;
}

static void inject_at(const char *kind, size_t point, const char *suffix)
{
    char text[64];
    (void)snprintf(text, sizeof text, "%s=%zu%s", kind, point, suffix);
    CHECK(brink_inject(text) == 0);
}

static void nth_allocation_fails(void)
{
    CHECK(failures() == 1 << 4);
    for (size_t n = 1; n <= 64; n++) {
        inject_at("fail_alloc", n, "");
        CHECK(failures() == (uint64_t)1 << (n - 1));
        inject_at("fail_alloc", n, "+");
        CHECK(failures() == UINT64_MAX << (n - 1));
        CHECK(brink_inject("") == 0 && failures() == 0);
    }
}

static bool note_and_retry(size_t request, void *count)
{
    CHECK(request == sizeof(node));
    ++*(size_t *)count;
    return true;
}

static void inline_allocation_fails(void)
{
    size_t calls = 0;
    brink_on_out_of_memory(note_and_retry, &calls);
    CHECK(brink_inject("fail_alloc=1000") == 0);
    const node *first = list_new(999);
    CHECK(calls == 0);
    const node *second = list_new(1);
    CHECK(calls == 1 && list_is_whole(first, 999) && list_is_whole(second, 1));
    const uint64_t traps = stats_now().traps;
    make_garbage(64 * KIB);
    CHECK_THAT(stats_now().traps <= traps + 2, "the fast path was not taken up again");
}

static void seeded_failures(void)
{
    CHECK(brink_inject("fail_alloc_rate=0.25,seed=7") == 0);
    const uint64_t first = failures();
    int failed = 0;
    for (int i = 0; i < 100; i++)
        failed += __builtin_popcountll(failures());
    CHECK_THAT(failed > 1400 && failed < 1800, "%d of 6400 failed", failed);
    CHECK(brink_inject("fail_alloc_rate=0.25,seed=7") == 0 && failures() == first);
    CHECK(brink_inject("fail_alloc_rate=0.25,seed=8") == 0 && failures() != first);
}

static void print_failures(void)
{
    printf("failed: %" PRIx64 "\n", failures());
}

static void replay_line_replays(void)
{
    char first[512];
    char options[128];
    (void)snprintf(first, sizeof first, "%.500s",
                   printed_by(print_failures, "fail_alloc_rate=0.5", 0));
    CHECK_HAS(first, REPLAY);
    const char *line = strstr(first, REPLAY) + strlen(REPLAY);
    (void)snprintf(options, sizeof options, "%.*s", (int)strcspn(line, "\n"), line);
    CHECK(strcmp(printed_by(print_failures, options, 0), first) == 0);

    const char *text = printed_by(churn, "fail_alloc=12+", SIGABRT);
    CHECK_HAS(text, "brink: out of memory");
    CHECK_HAS(strstr(text, "brink: out of memory"), REPLAY "fail_alloc=12+\n");
}

static void forced_collections(void)
{
    static const char *const kinds[] = {"force_trap", "force_major", "force_compact"};
    for (size_t i = 0; i < 3; i++) {
        brink_collect();
        inject_at(kinds[i], 10, "");
        const struct brink_stats before = stats_now();
        const node *list = list_new(9);
        CHECK(stats_now().gc_ns == before.gc_ns);
        BRINK_KEEP_ALIVE(list_new(1));
        const struct brink_stats after = stats_now();
        CHECK(after.minor_collections - before.minor_collections == (i == 0));
        CHECK(after.major_collections - before.major_collections == (i >= 1));
        CHECK(after.compactions - before.compactions == (i == 2));
        CHECK((after.traps > before.traps) == BRINK_IMPL_TRAPPING && list_is_whole(list, 9));
    }
}

static void grow_and_shrink(void)
{
    size_t count = 0;
    for (size_t i = 0; i < 20000; i++)
        count += parcels_add(1000);
    CHECK(count >= 19999 && parcels_count() == count);
    parcels_drop_all();
    clear_stack();
    brink_collect();
}

static void each_system_call_can_fail(void)
{
    static const char *const plans[] = {"fail_mmap=1", "fail_mprotect=3", "fail_madvise=1",
                                        "fail_syscall=4", "fail_sbrk=2"};
    for (size_t i = 0; i < sizeof plans / sizeof plans[0]; i++) {
        char text[80];
        (void)snprintf(text, sizeof text, "backing=%s,%s", i == 4 ? "brk" : "mmap", plans[i]);
        const char *printed = printed_by(grow_and_shrink, text, 0);
        (void)snprintf(text, sizeof text, REPLAY "%s\n", plans[i]);
        CHECK_HAS(printed, text);
    }
}

/* The survivors have nowhere to go, in a minor collection and then in a major one. */
static void collection_without_memory(void)
{
    enum { COUNT = 50000 };
    node **slots = brink_new_pointers(COUNT);
    witnesses_fill(slots, COUNT);
    CHECK(brink_inject("fail_mmap=1+,fail_mprotect=1+,fail_sbrk=1+") == 0);
    brink_collect_young();
    CHECK(witnesses_moved(slots, COUNT) < COUNT);
    brink_collect();
    witnesses_moved(slots, COUNT);
    CHECK(brink_inject("") == 0);
    collect_in_every_way();
    CHECK(witnesses_moved(slots, COUNT) >= COUNT - STALE_WORDS);
}

/* Makes four allocations, and does not cope with the failure of the one that `careless` names. */
static int swept(void *careless)
{
    for (int i = 1; i <= 3; i++)
        if (BRINK_TRY_NEW(node) == NULL && i == *(const int *)careless)
            return i == 2 ? raise(SIGSEGV) : 1;
    BRINK_KEEP_ALIVE(BRINK_NEW(node));
    return 0;
}

static int careless_at;

static void run_sweep(void)
{
    CHECK(brink_sweep(swept, &careless_at, "fail_alloc force_compact") == (careless_at != 0));
}

static void sweep_reports_in_tap(void)
{
    const char *text = printed_by(run_sweep, "", 0);
    CHECK_HAS(text, "ok 4 - fail_alloc=4 (out-of-memory report)\nok 5 - fail_alloc=5 is never");
    CHECK_HAS(text, "ok 10 - force_compact=5 is never reached\n1..10\n");
    CHECK(times_printed(text, "not ok") == 0);
    careless_at = 2;
    CHECK_HAS(printed_by(run_sweep, "", 0), "not ok 2 - fail_alloc=2 (Segmentation fault)");
    careless_at = 3;
    CHECK_HAS(printed_by(run_sweep, "", 0), "# replay with brink_inject(\"fail_alloc=3\")");
}

static void bad_plans(void)
{
    CHECK(brink_inject("gamma=4") == -1 && errno == EINVAL);
    CHECK(brink_inject("fail_alloc=soon") == -1 && errno == EINVAL);
    CHECK(brink_sweep(swept, NULL, "fail_everything") == -1 && errno == EINVAL);
    CHECK(brink_sweep(NULL, NULL, "fail_alloc") == -1 && failures() == 0);
}

int main(void)
{
    tap_case("just the Nth allocation fails, of any form", "fail_alloc=5", nth_allocation_fails);
    tap_case("an inline allocation fails into the handler", "", inline_allocation_fails);
    tap_case("failures come at the rate, as the seed decides", "", seeded_failures);
    tap_case("a failure prints the options that replay it", "", replay_line_replays);
    tap_case("collections come at just the Nth allocation", "verify=1", forced_collections);
    tap_case("each kind of system call can be made to fail", "", each_system_call_can_fail);
    tap_case("a collection that gets no memory ends whole", "verify=1,nursery=8M",
             collection_without_memory);
    tap_case("the sweep tries each point and finds the careless one", "", sweep_reports_in_tap);
    tap_case("plans that make no sense are refused", "", bad_plans);
    return tap_done();
}
