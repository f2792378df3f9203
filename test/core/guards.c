/* Brink takes the faults of its own probes, and no others. */
#include "heap.h"
#include "tap.h"

#include <setjmp.h>
#include <signal.h>

static void traps_drive_collection(void)
{
    const node *list = list_new(1000000);
    const struct brink_stats stats = stats_now();
    CHECK(stats.minor_collections > 0 && stats.copied_bytes > 0 && list_is_whole(list, 1000000));
    CHECK(BRINK_IMPL_TRAPPING ? stats.traps >= stats.minor_collections / 2 : stats.traps == 0);
}

#if BRINK_IMPL_TRAPPING
static volatile char *nursery_guard(void)
{
    make_garbage(KIB);
    return (volatile char *)brink_impl_thread.limit;
}

static void write_to_guard(void)
{
    *nursery_guard() = 1;
}

static void read_from_guard(void)
{
    (void)nursery_guard()[100];
}

static void write_to_store_guard(void)
{
    make_garbage(KIB);
    *(volatile char *)brink_impl_thread.store_limit = 1;
}

static void probe_from_elsewhere(void)
{
    uintptr_t start = (uintptr_t)nursery_guard() - 8;
    uintptr_t end = start + 32;
    BRINK_IMPL_PROBE_NURSERY(start, end, 0);
}

static void probe_of_null(void)
{
    make_garbage(KIB);
    uintptr_t start = 0;
    uintptr_t end = 32;
    BRINK_IMPL_PROBE_NURSERY(start, end, 0);
}

static sigjmp_buf escape;
static void *volatile faulted_at;

static void note_fault(int signal_number, siginfo_t *info, void *context)
{
    (void)context;
    faulted_at = info->si_addr;
    siglongjmp(escape, signal_number);
}

static void earlier_handler_gets_it(void)
{
    const struct sigaction action = {.sa_sigaction = note_fault, .sa_flags = SA_SIGINFO};
    CHECK(sigaction(SIGSEGV, &action, NULL) == 0 && brink_init("") == 0);
    if (sigsetjmp(escape, 1) == 0)
        write_to_guard();
    CHECK((uintptr_t)faulted_at == brink_impl_thread.limit);
    traps_drive_collection();
}
#endif

int main(void)
{
    tap_case("allocation runs into the guard, collects and goes on", "", traps_drive_collection);
#if BRINK_IMPL_TRAPPING
    tap_case_dies("a wild write to the nursery's guard kills", "", write_to_guard, SIGSEGV, NULL);
    tap_case_dies("so does a wild read", "", read_from_guard, SIGSEGV, NULL);
    tap_case_dies("so does a write to the store buffer's guard", "", write_to_store_guard, SIGSEGV,
                  NULL);
    tap_case_dies("so does the probe's instruction with other operands", "", probe_from_elsewhere,
                  SIGSEGV, NULL);
    tap_case_dies("so does the probe's instruction far from any guard", "", probe_of_null, SIGSEGV,
                  NULL);
    tap_case("a wild write to a guard goes to the earlier handler", "", earlier_handler_gets_it);
#endif
    return tap_done();
}
