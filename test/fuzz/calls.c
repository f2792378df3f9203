/* Fuzzes sequences of calls to the interface, against the random-graph test's shadow model. The
 * input makes every decision, the options among them. All inputs share one heap, which each leaves
 * empty. */
#include "attempt.h"
#include "choice.h"
#include "fuzz.h"
#include "operations.h"
#include "run.h"
#include "tally.h"

#include <stdio.h>

enum { MAX_WORDS = 20000 };

static void choose_options(void)
{
    static const char *const stresses[] = {"0", "2000", "300", "40"};
    static const char *const majors[] = {"auto", "copy", "compact"};
    static const char *const pauses[] = {"0", "10us", "1ms"};
    static const char *const limits[] = {"0", "0", "4M", "1M"};
    char options[128];
    const size_t bits = choose_below(8);
    const char *stress = CHOOSE_FROM(stresses);
    const char *major = CHOOSE_FROM(majors);
    const char *pause = CHOOSE_FROM(pauses);
    snprintf(options, sizeof options,
             "verify=%d,reuse_stack=%d,nursery=%s,stress=%s,major=%s,pause=%s,heap_limit=%s",
             (bits & 1) != 0, (bits & 2) == 0, bits & 4 ? "16K" : "0", stress, major, pause,
             CHOOSE_FROM(limits));
    REQUIRE(brink_init(options) == 0, "brink_init refuses %s", options);
}

static void plan_fault(void)
{
    static const char *const faults[] = {"fail_syscall", "fail_mprotect", "fail_alloc",
                                         "force_trap",   "force_major",   "force_compact"};
    char options[64];
    const char *fault = CHOOSE_FROM(faults);
    snprintf(options, sizeof options, "%s=%zu", fault, 1 + choose_below(16));
    REQUIRE(brink_inject(options) == 0, "brink_inject refuses %s", options);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    REQUIRE(brink_inject("") == 0, "faults cannot be called off");
    choice_seed(0);
    choice_follow(data, size);
    choose_options();
    attempts_recover();
    attempts_reset();
    run_begin(MAX_WORDS);
    operations_choose_mix(false);
    while (choice_script_left() != 0) {
        const size_t choice = choose_below(64);
        if (choice == 0)
            choose_options();
        else if (choice == 1)
            plan_fault();
        else if (choice == 2)
            run_end_round(MAX_WORDS);
        else
            operate();
    }
    run_end_round(MAX_WORDS);
    run_end();
    return 0;
}
