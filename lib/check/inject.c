#include "check/inject.h"

#include "roots/mutator.h"
#include "trap/pages.h"
#include "trap/report.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

_Static_assert((int)FAIL_MMAP == PAGE_MMAP && (int)FAIL_SBRK == PAGE_SBRK, "the orders agree");

static struct {
    struct fault_plan plan;
    uint64_t counts[FAULT_KINDS];
    volatile bool *reached;
    bool has_fired;
} inject;

static void report_replay(void)
{
    enum { RATE_SCALE = 1000000000 };
    char text[OPTION_ERROR_BYTES] = "";
    size_t length = 0;
    for (size_t kind = 0; kind < FAULT_KINDS; kind++) {
        const struct fault_point point = inject.plan.points[kind];
        if (point.at != 0)
            length += (size_t)snprintf(text + length, sizeof text - length, ",%s=%" PRIu64 "%s",
                                       fault_kind_names[kind], point.at, point.onwards ? "+" : "");
    }
    const uint64_t rate = (uint64_t)(inject.plan.alloc_rate * RATE_SCALE + 0.5);
    if (rate != 0)
        (void)snprintf(text + length, sizeof text - length,
                       ",fail_alloc_rate=%" PRIu64 ".%09" PRIu64 ",seed=%" PRIu64,
                       rate / RATE_SCALE, rate % RATE_SCALE, inject.plan.seed);
    report("a fault was injected; replay it with BRINK_OPTIONS=%s", text + 1);
}

static bool fire(bool fails)
{
    if (inject.reached != NULL)
        *inject.reached = true;
    report_last_words = report_replay;
    if (fails && !inject.has_fired)
        report_replay();
    inject.has_fired |= fails;
    return true;
}

static bool is_due(enum fault_kind kind)
{
    const struct fault_point point = inject.plan.points[kind];
    const uint64_t count = ++inject.counts[kind];
    return point.at != 0 && (count == point.at || (point.onwards && count > point.at)) &&
           fire(kind <= FAIL_ALLOC);
}

static bool should_fail(enum page_call call)
{
    const bool as_any_call = is_due(FAIL_SYSCALL);
    return is_due((enum fault_kind)call) || as_any_call;
}

void inject_set_plan(const struct fault_plan *plan, volatile bool *reached)
{
    memset(&inject, 0, sizeof inject);
    inject.plan = *plan;
    inject.reached = reached;
    if (plan->alloc_rate > 0 && plan->seed == 0)
        inject.plan.seed = bits_mix(clock_ns() + (uint64_t)getpid()) % 1000000000 + 1;
    report_last_words = NULL;
    pages_should_fail = should_fail;
    /* Other threads start counting when their present runs end. */
    struct mutator *self = mutator_self();
    if (self != NULL && self->has_old_run)
        mutator_retire_run(self);
    if (self != NULL)
        mutator_close_old_blocks(self);
    if (self != NULL && self->segment != NULL)
        mutator_use_run(self, self->segment, mutator_run_end(self), inject_counts_allocations());
}

bool inject_counts_calls(void)
{
    bool is_planned = false;
    for (size_t kind = 0; kind < FAIL_ALLOC; kind++)
        is_planned |= inject.plan.points[kind].at != 0;
    return is_planned;
}

bool inject_counts_allocations(void)
{
    bool is_waiting = inject.plan.alloc_rate > 0;
    for (size_t kind = FAIL_ALLOC; kind < FAULT_KINDS; kind++)
        is_waiting |= inject.plan.points[kind].at > inject.counts[kind] ||
                      (inject.plan.points[kind].at != 0 && inject.plan.points[kind].onwards);
    return is_waiting;
}

struct injected inject_count_allocation(void)
{
    struct injected injected = {.fails = is_due(FAIL_ALLOC)};
    injected.forces_trap = is_due(FORCE_TRAP);
    injected.forces_major = is_due(FORCE_MAJOR);
    injected.forces_compaction = is_due(FORCE_COMPACT);
    const uint64_t draw = bits_mix(bits_mix(inject.plan.seed) + inject.counts[FAIL_ALLOC]);
    if (!injected.fails && (double)(draw >> 11) * 0x1p-53 < inject.plan.alloc_rate)
        injected.fails = fire(true);
    return injected;
}
