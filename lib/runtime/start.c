#include "runtime/start.h"

#include "collect/interrupted.h"
#include "collect/major.h"
#include "config/system.h"
#include "driver/collect.h"
#include "heap/remembered.h"
#include "observe/pin_report.h"
#include "observe/pretenure.h"
#include "observe/profile.h"
#include "observe/profile_output.h"
#include "observe/samples.h"
#include "observe/stats.h"
#include "observe/timeline.h"
#include "policy/schedule.h"
#include "runtime/configure.h"
#include "runtime/enter.h"
#include "runtime/helpers.h"
#include "runtime/out_of_memory.h"
#include "runtime/threads.h"
#include "runtime/traps.h"
#include "trap/helpers.h"
#include "trap/report.h"
#include "trap/tools.h"

#include <pthread.h>
#include <stdlib.h>

#define MIN_RESERVATION (4 * GIB)
#define MAX_ZONE (64 * GIB)

/* A zone for a heap that mlockall may lock. It is small enough to have small segments. */
#define LOCKED_ZONE (512 * MIB)

#define MAX_ARENA (4096 * GIB)

static struct {
    bool is_started;
    bool is_exiting;
    bool is_forked;
} process;

static void write_reports(void)
{
    if (options.overhead) {
        struct brink_stats final;
        brink_get_stats(&final);
        stats_report_overhead(&final, traps_measure_ns());
    }
    if (profile_is_recording() || (options.pin_report && stats.minor_collections == 0))
        brink_collect_young();
    if (samples_are_wanted())
        samples_write(options.profile_stacks);
    runtime_lock();
    if (profile_is_recording())
        profile_write(options.profile);
    if (options.pin_report)
        pin_report_print();
    pretenure_report_stale();
    timeline_close();
    runtime_unlock();
}

static void at_exit(void)
{
    process.is_exiting = true;
    const bool has_reports = options.overhead || options.pin_report || profile_is_recording() ||
                             samples_are_wanted() || options.pretenure[0] != '\0' ||
                             options.timeline[0] != '\0';
    if (has_reports && !process.is_forked && !lock_is_mine(&world.lock))
        write_reports();
}

bool process_is_exiting(void)
{
    return process.is_exiting;
}

static void before_fork(void)
{
    if (mutator_self() == NULL || !mutator_self()->is_blocking)
        runtime_check_caller();
    world_lock();
    threads_before_fork();
    helpers_close();
    lock_take(&remembered.lock);
}

static void unlock_after_fork(bool is_child)
{
    threads_after_fork(is_child);
    lock_drop(&remembered.lock);
    lock_drop(&world.lock);
}

static void after_fork(void)
{
    unlock_after_fork(false);
}

static void after_fork_in_child(void)
{
    process.is_forked = process.is_started;
    remembered.lock.latch.sleepers = 0;
    const bool had_others = world.thread_count > (mutator_self() != NULL ? 1 : 0);
    runtime_forget_helpers();
    mutators_after_fork();
    major_after_fork();
    timeline_abandon();
    interrupted_after_fork(had_others);
    unlock_after_fork(true);
}

static void add_handlers(void)
{
    threads_watch_exits();
    if (pthread_atfork(before_fork, after_fork, after_fork_in_child) != 0)
        fatal("out of memory: no room to register fork handlers");
}

void process_add_handlers(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, add_handlers);
}

static size_t power_of_two_in(size_t bytes)
{
    return bytes == 0 ? 0 : (size_t)1 << (63 - __builtin_clzll(bytes));
}

/* Addresses cost nothing until they are used, unless there is a quota on them. Then three eighths
 * of it are left for malloc and for threads' stacks. */
static bool reserve(void)
{
    const size_t quota = system_address_space_left();
    const size_t memory =
        tools_in_valgrind() ? 0 : larger(system_memory_bytes(), options.heap_limit);
    const size_t wanted =
        smaller(larger(smaller(memory, MAX_ARENA) * 2, MIN_RESERVATION), MAX_ARENA);
    const bool may_be_locked = options.heap_limit != 0 && options.heap_limit <= system_lock_limit();
    const size_t zone = smaller(smaller(wanted, may_be_locked ? LOCKED_ZONE : MAX_ZONE), quota / 6);
    if (!nursery_start(power_of_two_in(zone), may_be_locked))
        return false;
    if (arena_start(smaller(wanted, quota / 2), options.backing == BACKING_BRK, may_be_locked))
        return true;
    nursery_abandon();
    return false;
}

bool heap_start(void)
{
    if (process.is_started)
        return true;
    configure_by_default();
    if (!collect_start() || !reserve())
        return false;
    ambiguous_start();
    process.is_started = true;
    costs.started_ns = clock_ns();
    schedule_reset();
    if (atexit(at_exit) != 0)
        report("warning: no room to register the reports that are written at exit");
    return true;
}

bool heap_is_started(void)
{
    return process.is_started;
}

int brink_init(const char *option_string)
{
    const int saved_errno = errno;
    configure_sweep(option_string);
    runtime_lock();
    int error = configure(option_string);
    if (error == 0 && fault_is_installed())
        traps_install();
    if (error == 0)
        world_restore_handler();
    runtime_unlock();
    configure_load_unwinder();
    if (error == 0 && brink_thread_attach() != 0) {
        out_of_memory_explain();
        report("brink_init: the system has no memory or address space for the heap");
        error = ENOMEM;
    }
    errno = error != 0 ? error : saved_errno;
    return error != 0 ? -1 : 0;
}

const char *brink_version(void)
{
    return BRINK_VERSION_STRING;
}
