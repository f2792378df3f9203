/* A fresh page that is read before it is written faults twice, and the second fault interrupts
 * every processor that runs one of the program's threads. So the probes keep off fresh pages. */
#include "heap.h"
#include "tap.h"

#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

static size_t faults_so_far(void)
{
    struct rusage usage;
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
    return (size_t)usage.ru_minflt;
}

static void fresh_pages_fault_once(void)
{
    CHECK(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0);
    make_garbage(4 * MIB);
    const size_t before = faults_so_far();
    const size_t heap_before = stats_now().heap_bytes;
    make_garbage(32 * MIB);
    const size_t pages = (stats_now().heap_bytes - heap_before) / (size_t)getpagesize();
    const size_t faults = faults_so_far() - before;
    CHECK(stats_now().minor_collections == 0);
    CHECK_THAT(faults < pages * 3 / 2, "%zu faults for %zu pages", faults, pages);
}

static void warm_pages_end_at_their_guard(void)
{
    bool uses_own_guard = false;
    make_garbage(64 * MIB);
    for (int i = 0; i < 16; i++) {
        make_garbage(MIB);
        uses_own_guard |= brink_impl_thread.probe_offset == 0;
    }
    CHECK(uses_own_guard);
}

int main(void)
{
    tap_case("a fresh page of the nursery faults once", "nursery=64M", fresh_pages_fault_once);
    tap_case("a warm nursery is probed up to its own guard", "", warm_pages_end_at_their_guard);
    return tap_done();
}
