#include "regimes.h"

#include "crew.h"

#include <stdio.h>

enum regime { COPYING, COMPACTION, PINS, THREADS, COPYING_CYCLES, MARKING_CYCLES, REGIMES };

static enum regime regime;
static void (*case_body)(void);
static struct stage stage;

/* These threads bring on collections at any instruction of the case. */
static void allocate_meanwhile(size_t index)
{
    CHECK(brink_thread_attach() == 0);
    stage_advance(&stage);
    for (size_t round = 1; !stage_has_reached(&stage, 3); round++) {
        CHECK(list_is_whole(list_new(2000), 2000));
        if (round % 4 == 0)
            (index == 0 && round % 32 == 0 ? brink_collect : brink_collect_young)();
        crew_nap();
    }
}

static void run_beside_threads(void)
{
    struct crew crew;
    crew_start(&crew, 2, allocate_meanwhile);
    stage_await(&stage, 2);
    case_body();
    stage_advance(&stage);
    crew_join(&crew);
}

void regimes_case(const char *name, void (*body)(void))
{
    static const char *const names[] = {"copying", "compaction",     "pins",
                                        "threads", "copying cycles", "marking cycles"};
    static const char *const options[] = {
        "major=copy,verify=1", "major=compact,verify=1", "verify=1", "", "pause=200us,major=copy",
        "pause=200us"};
    case_body = body;
    for (regime = 0; regime < REGIMES; regime++) {
        char title[160];
        (void)snprintf(title, sizeof title, "%s (%s)", name, names[regime]);
        tap_case(title, options[regime], regime == THREADS ? run_beside_threads : body);
    }
}

void *regime_keep(void *object)
{
    static size_t kept;
    if (regime == PINS && ++kept % 5 == 0)
        brink_pin(object);
    return object;
}

bool regime_moves_old_objects(void)
{
    return regime != MARKING_CYCLES;
}

NOINLINE void regime_collect(void)
{
    clear_stack();
    if (regime == MARKING_CYCLES || (regime == COPYING_CYCLES && BRINK_IMPL_TRAPPING)) {
        const uint64_t steps = stats_now().incremental_steps;
        churn();
        CHECK(stats_now().incremental_steps > steps);
        return;
    }
    brink_collect_young();
    clear_stack();
    brink_collect();
    if (regime == PINS)
        force_compaction();
    make_garbage(MIB);
}
