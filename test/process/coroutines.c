/* Registered stacks are roots, and an unknown one gets a message. */
#include "coroutine.h"
#include "crew.h"
#include "trail.h"

#include <errno.h>
#include <signal.h>

enum { COROUTINES = 50 };
#define STACK_BYTES (128 * KIB)

static struct coroutine *running;
static struct stage stage;
static unsigned finished;

static void resume(struct coroutine *coroutine)
{
    running = coroutine;
    coroutine_resume(coroutine);
}

static void hold_while_suspended(void)
{
    const trail *mine = trail_new();
    coroutine_yield(running);
    trail_check_moved(mine);
    finished++;
}

static void suspended_stacks(void)
{
    struct coroutine *all[COROUTINES];
    const trail *mine = trail_new();
    for (size_t i = 0; i < COROUTINES; i++)
        resume(all[i] = coroutine_new(hold_while_suspended, STACK_BYTES));
    resume(coroutine_new(churn, STACK_BYTES));
    trail_check_moved(mine);
    for (size_t i = 0; i < COROUTINES; i++) {
        struct coroutine *next = all[i * 7 % COROUTINES];
        resume(next);
        coroutine_free(next);
        brink_collect_young();
    }
    CHECK(finished == COROUTINES);
    check_traps_fired();
}

static void hold_while_running(void)
{
    const trail *mine = trail_new();
    stage_await_disturbance(&stage);
    trail_check_moved(mine);
}

static void run_coroutine_on_thread(size_t index)
{
    (void)index;
    const trail *mine = trail_new();
    resume(coroutine_new(hold_while_running, STACK_BYTES));
    trail_check_moved(mine);
}

static void stopped_on_coroutine(void)
{
    crew_disturb(&stage, run_coroutine_on_thread, collect_and_overwrite);
}

static void start_on_thread(size_t index)
{
    (void)index;
    resume(coroutine_new(hold_while_suspended, STACK_BYTES));
}

static void changing_threads(void)
{
    crew_run(1, start_on_thread);
    collect_and_overwrite();
    resume(running);
    CHECK(finished == 1);
}

static void hold_in_frame(void)
{
    const trail *volatile mine = trail_new();
    coroutine_swap_out(running);
    collect_and_overwrite();
    trail_check_moved(mine);
    finished++;
}

static void unannounced_switches(void)
{
    const trail *volatile mine = trail_new();
    running = coroutine_new(hold_in_frame, STACK_BYTES);
    coroutine_swap_in(running);
    collect_and_overwrite();
    coroutine_swap_in(running);
    trail_check_moved(mine);
    CHECK(finished == 1);
}

static void hold_long_list(void)
{
    const node *list = list_new(100000);
    coroutine_yield(running);
    BRINK_KEEP_ALIVE(list);
}

static void removed_stack(void)
{
    resume(coroutine_new(hold_long_list, STACK_BYTES));
    collect_and_overwrite();
    CHECK(stats_now().live_bytes > 2 * MIB);
    coroutine_free(running);
    collect_and_overwrite();
    CHECK(stats_now().live_bytes < MIB);
}

static void unknown_stack(void)
{
    make_garbage(KIB);
    coroutine_swap_in(coroutine_unregistered(churn, STACK_BYTES));
}

static void leave_wrong_stack(void)
{
    coroutine_yield(coroutine_new(churn, STACK_BYTES));
}

static void impossible_stacks(void)
{
    CHECK(brink_stack_add(NULL, STACK_BYTES) == NULL && errno == EINVAL);
    CHECK(brink_stack_add(&stage, 0) == NULL && errno == EINVAL);
    CHECK(brink_stack_add(&stage, SIZE_MAX) == NULL && errno == EINVAL);
}

int main(void)
{
    tap_case("suspended stacks are roots for a coroutine's collections", "", suspended_stacks);
    tap_case("a thread is stopped on a coroutine's stack", "verify=1", stopped_on_coroutine);
    tap_case("a coroutine outlives its thread and resumes on another", "verify=1",
             changing_threads);
    tap_case("a stack left without brink_stack_switch is scanned whole", "", unannounced_switches);
    tap_case("a removed stack holds nothing", "", removed_stack);
    tap_case_dies("an unknown stack gets a message", "", unknown_stack, SIGABRT,
                  "register a coroutine's stack with brink_stack_add");
    tap_case_dies("leaving the wrong stack gets a message", "", leave_wrong_stack, SIGABRT,
                  "a stack that the thread is not running on");
    tap_case("what cannot be a stack is refused", "", impossible_stacks);
    return tap_done();
}
