/* Stack overflow is reported as that, and never taken for a trap. */
#include "crew.h"
#include "host.h"

#include <sys/resource.h>

#define REPORT "brink: stack overflow"

static volatile bool goes_on = true;
static bool allocates;

static NOINLINE long recurse(node *parent)
{
    volatile long frame[16] = {0};
    node *child = allocates ? BRINK_NEW(node) : NULL;
    if (child != NULL)
        child->left = parent;
    return (goes_on ? recurse(child) : 0) + frame[0];
}

static void overflow(void)
{
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_STACK, &limit) == 0);
    limit.rlim_cur = limit.rlim_max < 2 * MIB ? limit.rlim_max : 2 * MIB;
    CHECK(setrlimit(RLIMIT_STACK, &limit) == 0);
    make_garbage(KIB);
    recurse(NULL);
}

static void overflow_on_thread(size_t index)
{
    (void)index;
    overflow();
}

static void on_second_thread(void)
{
    make_garbage(KIB);
    crew_run(1, overflow_on_thread);
}

static void on_only_attached_thread(void)
{
    crew_run(1, overflow_on_thread);
}

static void do_little(size_t index)
{
    make_garbage(KIB + index);
}

static void after_first_thread_left(void)
{
    crew_run(1, do_little);
    overflow();
}

static void host_recovers(void)
{
    host_install(host_handler, SA_ONSTACK);
    CHECK(brink_init(NULL) == 0);
    if (sigsetjmp(host.recovery, 1) == 0)
        overflow();
    CHECK(host.calls == 1);
    churn();
}

int main(void)
{
    tap_case_dies("on the main thread", "", overflow, SIGSEGV, REPORT);
    tap_case_dies("on a second thread", "", on_second_thread, SIGSEGV, REPORT);
    tap_case_dies("on the only attached thread", "", on_only_attached_thread, SIGSEGV, REPORT);
    tap_case_dies("after the first attached thread has gone", "", after_first_thread_left, SIGSEGV,
                  REPORT);
    tap_case("a host's handler gets the overflow, and can recover", "", host_recovers);
    allocates = true;
    tap_case_dies("on the main thread, among traps", "nursery=64K", overflow, SIGSEGV, REPORT);
    tap_case_dies("on a second thread, among traps", "nursery=64K", on_second_thread, SIGSEGV,
                  REPORT);
    return tap_done();
}
