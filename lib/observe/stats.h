/* The counters behind brink_get_stats. Changed under the world's lock. */
#ifndef OBSERVE_STATS_H
#define OBSERVE_STATS_H

#include "brink.h"

/* `allocated_bytes` leaves out the nursery's current runs, and the sizes are filled in on request.
 */
extern struct brink_stats stats;

/* What only overhead=1 reports. */
struct costs {
    uint64_t started_ns;
    uint64_t refills;
    uint64_t store_flushes;
    uint64_t major_ns;
    uint64_t major_live_bytes;
};

extern struct costs costs;

/* Where the time went. */
void stats_report_overhead(const struct brink_stats *final, uint64_t trap_ns);

#endif
