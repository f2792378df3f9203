#include "observe/stats.h"

#include "trap/lock.h"
#include "trap/report.h"

#include <inttypes.h>

struct brink_stats stats;
struct costs costs;

static double ratio(uint64_t part, uint64_t whole)
{
    return whole == 0 ? 0 : (double)part / (double)whole;
}

static void report_share(const char *name, uint64_t count, uint64_t ns, uint64_t total_ns)
{
    report("  %-22s %10" PRIu64 " %10.3f ms %5.1f%%", name, count, (double)ns / 1e6,
           100 * ratio(ns, total_ns));
}

void stats_report_overhead(const struct brink_stats *final, uint64_t trap_ns)
{
    const uint64_t total_ns = clock_ns() - costs.started_ns;
    const uint64_t traps_ns = final->traps * trap_ns;
    report("overhead: %.3f ms since the heap started, %.1f MiB allocated", (double)total_ns / 1e6,
           ratio(final->allocated_bytes, MIB));
    report_share("traps (estimated)", final->traps, traps_ns, total_ns);
    report_share("minor collections", final->minor_collections, final->minor_ns, total_ns);
    report_share("major collections", final->major_collections, costs.major_ns, total_ns);
    report_share("stopping and resizing", final->minor_collections + final->major_collections,
                 excess(final->gc_ns, final->minor_ns + costs.major_ns), total_ns);
    report("  in all: %.1f%% of the run, %.3f ns for each allocated byte",
           100 * ratio(final->gc_ns + traps_ns, total_ns),
           ratio(final->gc_ns + traps_ns, final->allocated_bytes));
    report("  a trap: %" PRIu64 " ns; runs handed out: %" PRIu64, trap_ns, costs.refills);
    report("  minor: %.1f%% promoted, %.3f ns for each promoted byte",
           100 * ratio(final->promoted_bytes, final->allocated_bytes),
           ratio(final->minor_ns, final->promoted_bytes));
    report("  major: %.3f ns for each live byte", ratio(costs.major_ns, costs.major_live_bytes));
    report("  barrier: %" PRIu64 " slots remembered, %" PRIu64 " store buffers filled",
           final->remembered_slots, costs.store_flushes);
    if (final->helpers != 0)
        report("  helpers: %" PRIu64 "; pauses shared: %" PRIu64
               "; marked while the program ran: %.1f MiB",
               final->helpers, final->shared_minors + final->shared_majors,
               ratio(final->concurrent_bytes, MIB));
    report("  roots: %.1f MiB scanned; longest pause: %.3f ms", ratio(final->root_bytes, MIB),
           (double) final->max_pause_ns / 1e6);
}
