/* Thread-locals are roots for as long as their thread lasts. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

static struct stage stage;
static _Thread_local trail *own_trail;

static NOINLINE void fill_thread_local(void)
{
    own_trail = trail_new();
}

static void own_thread_local(void)
{
    fill_thread_local();
    clear_stack();
    churn();
    trail_check_moved(own_trail);
}

static void hold_in_thread_local(size_t index)
{
    (void)index;
    fill_thread_local();
    clear_stack();
    stage_await_disturbance(&stage);
    trail_check_moved(own_trail);
}

static void other_thread_local(void)
{
    crew_disturb(&stage, hold_in_thread_local, churn);
}

static _Thread_local node *volatile long_list;

static void leave_long_list(size_t index)
{
    (void)index;
    long_list = list_new(100000);
}

static void dead_thread_local(void)
{
    crew_run(1, leave_long_list);
    collect_and_overwrite();
    CHECK(stats_now().live_bytes < MIB);
}

int main(void)
{
    tap_case("the main thread's thread-local is a root", "", own_thread_local);
    tap_case("a stopped thread's thread-local is a root", "", other_thread_local);
    tap_case("an ended thread's thread-local is not", "", dead_thread_local);
    return tap_done();
}
