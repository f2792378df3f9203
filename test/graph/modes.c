#include "modes.h"

#include "choice.h"

#include <stdio.h>
#include <string.h>

#define USUAL "moves,traps,minors,majors,clearings,finalizers,interiors"
#define RACES "moves,traps,minors"
#define CYCLES USUAL ",steps"
#define SHARED ",shared-minors,shared-majors"
#define UNTYPED USUAL ",untyped,frees"

static const struct {
    const char *options;
    uint64_t threads, operations, words;
    const char *expected;
} modes[] = {
    {"nursery=64K", 1, 10000, 30000, USUAL ",short-circuits"},
    {"backing=brk,stress=400,verify=1", 1, 3000, 5000, USUAL ",compactions"},
    {"stress=1000", 3, 6000, 10000, USUAL ",compactions"},
    {"pause=20us,stress=2000", 1, 6000, 30000, CYCLES},
    {"heap_limit=1M", 1, 6000, 200000, USUAL ",compactions,refusals"},
    {"pause=20us,stress=2000,major=copy", 3, 6000, 30000, CYCLES ",read-faults"},
    {"gc_threads=3,stress=500,verify=1", 2, 4000, 10000, CYCLES SHARED},
    {"stress=1000,verify=1", 2, 3000, 5000, UNTYPED ",compactions"},

    {"gamma=3", 1, 60000, 300000, USUAL ",extensions"},
    {"gamma=2,backing=brk", 1, 60000, 300000, USUAL},
    {"gamma=2", 4, 60000, 200000, USUAL},
    {"stress=20,verify=1", 1, 1500, 2000, USUAL ",compactions"},
    {"stress=300,verify=1,reuse_stack=0", 2, 4000, 5000, USUAL},
    {"major=copy,nursery=32K,verify=1", 1, 15000, 20000, USUAL},
    {"major=copy,stress=500", 4, 15000, 20000, USUAL},
    {"major=compact,nursery=128K,gamma=2", 1, 40000, 100000, USUAL ",compactions"},
    {"major=compact,stress=500,verify=1", 3, 8000, 10000, USUAL ",compactions"},
    {"major=compact,backing=brk,stress=500", 1, 15000, 20000, USUAL ",compactions"},
    {"nursery=4K,stop_signal=SIGUSR1", 16, 15000, 20000, USUAL},
    {"heap_limit=1M,verify=1", 1, 10000, 400000, USUAL ",compactions,refusals"},
    {"heap_limit=2M,backing=brk,major=copy", 1, 8000, 400000, USUAL ",refusals"},
    {"heap_limit=2M", 4, 20000, 400000, USUAL ",compactions,refusals"},
    {"fail_alloc_rate=0.002,seed=1,nursery=64K", 1, 8000, 20000, USUAL ",refusals"},
    {"fail_alloc_rate=0.002,seed=2,stress=1000", 3, 8000, 20000, USUAL ",refusals"},
    {"pause=1ms,gamma=2", 1, 60000, 300000, CYCLES},
    {"pause=50us,gamma=2", 4, 60000, 300000, CYCLES},
    {"pause=10us,stress=1000,verify=1", 1, 10000, 30000, CYCLES},
    {"pause=10us,stress=1000,verify=1", 4, 10000, 30000, CYCLES},
    {"pause=10us,stress=1000,verify=1,major=copy", 2, 10000, 30000, CYCLES ",read-faults"},
    {"pause=20us,stress=1000,backing=brk,major=copy", 1, 20000, 50000, CYCLES ",read-faults"},
    {"pause=20us,heap_limit=4M", 2, 30000, 400000, USUAL},

    {"nursery=64K,verify=1", 3, 1000, 2000, RACES},
    {"nursery=32K", 2, 30000, 2000, RACES},
    {"nursery=128K,pause=20us", 4, 30000, 20000, RACES},

    {"nursery=256K,verify=1", 1, 3000, 2000, RACES ",stops"},
    {"stress=2000,major=compact", 2, 6000, 5000, USUAL ",stops"},
    {"stress=2000,pause=20us", 2, 6000, 10000, RACES ",stops"},

    {"arrays=fixed,stress=500,verify=1", 1, 3000, 5000, USUAL ",compactions"},
    {"arrays=fixed,stress=1000,pause=20us", 3, 6000, 20000, CYCLES},

    {"gamma=2", 3, 30000, 100000, UNTYPED ",extensions"},
    {"stress=300,major=compact,backing=brk", 1, 4000, 5000, UNTYPED ",compactions"},
    {"heap_limit=2M", 2, 8000, 400000, UNTYPED ",compactions,refusals"},
    {"fail_alloc_rate=0.002,seed=3,nursery=64K,major=copy", 1, 5000, 20000, UNTYPED ",refusals"},
    {"stress=2000", 2, 4000, 5000, UNTYPED ",stops"},
    {"pause=20us,stress=1000", 2, 8000, 20000, UNTYPED ",steps"},

    {"gc_threads=2,pause=20us,stress=500,verify=1", 1, 6000, 20000, CYCLES},
    {"gc_threads=17,stress=1000", 3, 6000, 30000, CYCLES SHARED},
    {"gc_threads=4,stress=500,verify=1", 1, 4000, 10000, UNTYPED SHARED},
    {"gc_threads=3,stress=2000", 2, 4000, 10000, RACES ",stops"},
    {"gc_threads=3,stress=1000,heap_limit=4M,backing=brk", 1, 8000, 200000, USUAL ",shared-majors"},
    {"gc_threads=3,gamma=2", 2, 150000, 3000000, USUAL ",shared-minors"},
};

size_t modes_count(void)
{
    return COUNT_OF(modes);
}

struct mode mode_at(size_t index)
{
    struct mode mode = {
        .workload = {.seed = index + 1,
                     .operations = modes[index].operations,
                     .threads = modes[index].threads,
                     .words = modes[index].words,
                     .expected = modes[index].expected,
                     .mostly_sprints = strstr(modes[index].expected, USUAL) == NULL,
                     .is_stepped = strstr(modes[index].expected, "stops") != NULL,
                     .has_untyped = strstr(modes[index].expected, "untyped") != NULL}};
    (void)snprintf(mode.options, sizeof mode.options, "%s", modes[index].options);
    return mode;
}

static void add_option(struct mode *mode, const char *option)
{
    const size_t length = strlen(mode->options);
    if (option[0] != '\0')
        (void)snprintf(mode->options + length, sizeof mode->options - length, "%s%s",
                       length != 0 ? "," : "", option);
}

/* Only faults that the test can outlive: none in start-up, and none that leaves a block protected
 * for good. The sweep has those. */
static void add_system_fault(struct mode *mode)
{
    static const struct {
        const char *call, *onwards;
    } faults[] = {{"mmap", ""}, {"mmap", "+"}, {"mprotect", ""}, {"madvise", "+"}, {"syscall", ""}};
    char option[64];
    const size_t index = choose_below(COUNT_OF(faults));
    const size_t point = 30 + choose_below(one_in(2) ? 60 : 600);
    (void)snprintf(option, sizeof option, "fail_%s=%zu%s", faults[index].call, point,
                   faults[index].onwards);
    add_option(mode, option);
    mode->workload.expected = "";
}

/* The more often a mode collects, the smaller its graph, so that runs take about as long. */
struct mode mode_from_seed(uint64_t seed)
{
    static const struct pace {
        const char *option;
        uint64_t operations, words;
    } paces[] = {
        {"", 80000, 1000000},           {"", 200000, 5000000},       {"nursery=1M", 60000, 300000},
        {"nursery=64K", 30000, 100000}, {"nursery=4K", 8000, 20000}, {"stress=5000", 30000, 100000},
        {"stress=1000", 15000, 30000},  {"stress=200", 6000, 8000},  {"stress=20", 1500, 2000}};
    static const char *const others[][6] = {
        {"major=auto", "major=auto", "major=auto", "major=copy", "major=copy", "major=compact"},
        {"", "", "", "pause=10us", "pause=50us", "pause=1ms"},
        {"", "", "", "heap_limit=2M", "heap_limit=4M", "heap_limit=10M"},
        {"", "", "gamma=2", "gamma=2", "gamma=2.5", "gamma=6"},
        {"", "", "", "", "", "reuse_stack=0"},
        {"", "", "", "", "", "arrays=fixed"},
        {"", "gc_threads=1", "gc_threads=2", "gc_threads=2", "gc_threads=4", "gc_threads=20"}};
    static const uint64_t thread_counts[] = {1, 1, 2, 2, 3, 4, 4, 8, 24};
    choice_seed(~seed);
    const struct pace *pace = &CHOOSE_FROM(paces);
    const bool verifies = one_in(3);
    const uint64_t divisor = verifies ? 3 : 1;
    struct mode mode = {.workload = {.seed = seed,
                                     .operations = pace->operations / divisor,
                                     .threads = CHOOSE_FROM(thread_counts),
                                     .expected = "moves,traps"}};
    mode.workload.words = pace->words / divisor / (1 + choose_below(4));
    add_option(&mode, pace->option);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        add_option(&mode, CHOOSE_FROM(others[i]));
    add_option(&mode, verifies ? "verify=1" : "");
    add_option(&mode, mode.workload.threads == 1 && one_in(2) ? "backing=brk" : "");
    mode.workload.mostly_sprints = mode.workload.threads > 1 && one_in(4);
    if (mode.workload.mostly_sprints)
        mode.workload.operations = mode.workload.operations / (verifies ? 20 : 4);
    /* The thread that collects for it may be in malloc, which backing=brk forbids. */
    mode.workload.is_stepped = strstr(mode.options, "brk") == NULL && one_in(3);
    if (mode.workload.is_stepped)
        mode.workload.operations /= 3;
    mode.workload.has_untyped = one_in(strstr(mode.options, "pause") != NULL ? 6 : 2);
    if (one_in(6))
        add_system_fault(&mode);
    if (one_in(10)) {
        add_option(&mode, "fail_alloc_rate=0.001,seed=1");
        mode.workload.operations /= 4;
    }
    /* The divisors can pile up, and a shorter run may build no graph whose objects could move. */
    enum { MIN_OPERATIONS = 300 };
    if (mode.workload.operations < MIN_OPERATIONS)
        mode.workload.operations = MIN_OPERATIONS;
    return mode;
}
