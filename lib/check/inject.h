/*
 * Fault injection: making the Nth allocation or system call fail, or collect, as the options ask.
 *
 * The inline path has no counter. So while a fault is waiting on a count of allocations, threads
 * get no run to allocate in by themselves, and every allocation comes to the library. All of this
 * needs the world's lock.
 */
#ifndef CHECK_INJECT_H
#define CHECK_INJECT_H

#include "config/options.h"

/* Replaces the plan and counts from zero. `reached`, unless NULL, is set when a fault is injected.
 */
void inject_set_plan(const struct fault_plan *plan, volatile bool *reached);

bool inject_counts_allocations(void);
bool inject_counts_calls(void);

/* What is planned for one allocation. */
struct injected {
    bool fails;
    bool forces_trap;
    bool forces_major;
    bool forces_compaction;
};

struct injected inject_count_allocation(void);

#endif
