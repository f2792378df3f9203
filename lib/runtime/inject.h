/* Fault injection. While a fault waits on a count of allocations, threads are given no run to
 * allocate in by themselves, so the fast path needs no counter. All of it needs the world's lock.
 */
#ifndef RUNTIME_INJECT_H
#define RUNTIME_INJECT_H

#include "config/options.h"

/* Replaces the plan and counts from zero. `reached`, unless NULL, is set when a fault is injected.
 */
void inject_set_plan(const struct fault_plan *plan, volatile bool *reached);

bool inject_counts_allocations(void);

/* Counts an allocation, and runs any collection that is planned for it. False if it is to fail. */
bool inject_allows_allocation(void);

#endif
