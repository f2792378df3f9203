/* The main thread's stack is mapped only as far as it has been touched, and the stack pointer may
 * be well beyond that. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <alloca.h>
#include <signal.h>

static volatile size_t untouched_bytes = 2 * MIB;

/* Lowers the stack pointer without storing anything there. */
#define LOWER_STACK() __asm__ volatile("" : : "r"(alloca(untouched_bytes)) : "memory")

static NOINLINE void allocate_inline(void)
{
    trail *volatile held = trail_new();
    LOWER_STACK();
    for (size_t i = 0; i < 2 * MIB; i++) {
        node *garbage = BRINK_NEW(node);
        __asm__ volatile("" : : "r"(garbage) : "memory");
    }
    trail_check_moved(held);
}

static struct stage stage;
static pthread_t main_thread;
static trail *volatile handed_over;
static bool is_spinning;
static bool is_handled;

static void wait_in_handler(int signal_number)
{
    (void)signal_number;
    stage_await_disturbance(&stage);
    __atomic_store_n(&is_handled, true, __ATOMIC_RELAXED);
}

static void interrupt_and_collect(size_t index)
{
    (void)index;
    while (!__atomic_load_n(&is_spinning, __ATOMIC_RELAXED))
        crew_nap();
    CHECK(pthread_kill(main_thread, SIGUSR1) == 0);
    stage_await(&stage, 1);
    collect_and_overwrite();
    stage_advance(&stage);
}

/* The pointer lies far below the frame's address, which a register may have. */
static NOINLINE void spin_holding(void)
{
    trail *volatile held[8 * KIB];
    held[0] = handed_over;
    handed_over = NULL;
    LOWER_STACK();
    __atomic_store_n(&is_spinning, true, __ATOMIC_RELAXED);
    while (!__atomic_load_n(&is_handled, __ATOMIC_RELAXED))
        continue;
    trail_check_moved(held[0]);
}

/* On a thread of its own, whose registers go with it. */
static void hand_over(size_t index)
{
    (void)index;
    handed_over = trail_new();
}

static void interrupted_by_handler(void)
{
    const struct sigaction action = {.sa_handler = wait_in_handler, .sa_flags = SA_ONSTACK};
    CHECK(sigaction(SIGUSR1, &action, NULL) == 0);
    main_thread = pthread_self();
    make_garbage(KIB);
    crew_run(1, hand_over);
    struct crew crew;
    crew_start(&crew, 1, interrupt_and_collect);
    spin_holding();
    crew_join(&crew);
}

int main(void)
{
    tap_case("an inline allocation collects", "", allocate_inline);
    tap_case("another thread collects while a handler runs on the signal stack", "",
             interrupted_by_handler);
    return tap_done();
}
