/* Threads that are stopped on a signal stack, or with no stack left to be stopped on. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <alloca.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

/* SS_AUTODISARM, which the C library's headers lack. */
#define DISARMS ((int)(1U << 31))
#define STACK_BYTES (128 * KIB)

static struct stage stage;
static bool is_inside_own;
static _Thread_local const trail *volatile handed;

static void wait_in_handler(int signal_number)
{
    (void)signal_number;
    const trail *volatile mine = handed;
    handed = NULL;
    stage_await_disturbance(&stage);
    trail_check_moved(mine);
}

static NOINLINE void be_interrupted(void)
{
    const trail *volatile mine = trail_new();
    handed = trail_new();
    clear_stack();
    CHECK(raise(SIGUSR1) == 0);
    trail_check_moved(mine);
}

static void run_on_disarming_stack(size_t index)
{
    (void)index;
    char inside[STACK_BYTES] = {0};
    void *outside =
        mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const stack_t stack = {
        .ss_sp = is_inside_own ? inside : outside, .ss_size = STACK_BYTES, .ss_flags = DISARMS};
    CHECK(outside != MAP_FAILED && brink_thread_attach() == 0);
    if (sigaltstack(&stack, NULL) != 0)
        tap_skip("the system has no SS_AUTODISARM");
    be_interrupted();
    CHECK(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE, .ss_size = STACK_BYTES}, NULL) == 0);
}

static void disarming(void)
{
#if !__has_include("expected.h")
    tap_skip("this processor's signal frames are unknown");
#endif
    const struct sigaction action = {.sa_handler = wait_in_handler, .sa_flags = SA_ONSTACK};
    CHECK(sigaction(SIGUSR1, &action, NULL) == 0);
    crew_disturb(&stage, run_on_disarming_stack, collect_and_overwrite);
}

static void wait_at_end_of_stack(size_t index)
{
    (void)index;
    pthread_attr_t attributes;
    void *base = NULL;
    size_t bytes = 0;
    CHECK(brink_thread_attach() == 0 && pthread_getattr_np(pthread_self(), &attributes) == 0 &&
          pthread_attr_getstack(&attributes, &base, &bytes) == 0);
    volatile char *rest = alloca((size_t)((char *)__builtin_frame_address(0) - (char *)base) - 600);
    rest[0] = 1;
    for (__atomic_store_n(&stage.reached, 1, __ATOMIC_SEQ_CST); rest[0] != 0;)
        continue;
}

static void no_room(void)
{
    tap_skip_if_emulated("the emulator gives up at such a frame itself");
    alarm(60);
    crew_disturb(&stage, wait_at_end_of_stack, brink_collect);
}

int main(void)
{
    tap_case("stopped in a handler, on a stack with SS_AUTODISARM", "", disarming);
    is_inside_own = true;
    tap_case("the same, where that stack is inside the thread's own", "", disarming);
    if (BRINK_IMPL_TRAPPING)
        tap_case_dies("no room for the stop signal's frame is a stack overflow", "", no_room,
                      SIGSEGV, "brink: stack overflow");
    return tap_done();
}
