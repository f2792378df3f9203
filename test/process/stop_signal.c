/* The signal that stops threads, and threads that block signals. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define DEFAULT_STOP_SIGNAL (SIGRTMIN + 9)

static struct stage stage;
static volatile sig_atomic_t received;
static int chosen_signal;
static const char *program;

static bool is_handled(int signal_number)
{
    struct sigaction action;
    CHECK(sigaction(signal_number, NULL, &action) == 0);
    return action.sa_handler != SIG_DFL;
}

static void count_signal(int signal_number)
{
    (void)signal_number;
    received++;
}

static void hold_trail(size_t index)
{
    (void)index;
    const trail *mine = trail_new();
    stage_await_disturbance(&stage);
    trail_check_moved(mine);
}

static void one_thread(void)
{
    churn();
    CHECK(!is_handled(DEFAULT_STOP_SIGNAL));
}

static void beside_own_handler(void)
{
    CHECK(signal(DEFAULT_STOP_SIGNAL, count_signal) != SIG_ERR);
    crew_disturb(&stage, hold_trail, collect_and_overwrite);
    CHECK(is_handled(chosen_signal) && received == 0);
    CHECK(raise(DEFAULT_STOP_SIGNAL) == 0 && received == 1);
}

static void stray_stop_signal(void)
{
    crew_disturb(&stage, hold_trail, collect_and_overwrite);
    CHECK(raise(DEFAULT_STOP_SIGNAL) == 0);
    collect_and_overwrite();
}

static void block_all_signals(void)
{
    sigset_t all;
    CHECK(sigfillset(&all) == 0 && pthread_sigmask(SIG_BLOCK, &all, NULL) == 0);
}

static void churn_with_other_signals_blocked(void)
{
    sigset_t mask;
    CHECK(brink_thread_attach() == 0);
    churn();
    check_traps_fired();
    CHECK(pthread_sigmask(SIG_BLOCK, NULL, &mask) == 0);
    CHECK(sigismember(&mask, SIGINT) == 1 && sigismember(&mask, SIGUSR1) == 1);
}

static void attach_and_churn(size_t index)
{
    churn_with_other_signals_blocked();
    hold_trail(index);
}

static void blocked_before_thread(void)
{
    block_all_signals();
    crew_disturb(&stage, attach_and_churn, churn_with_other_signals_blocked);
}

static void blocked_after_attaching(void)
{
    make_garbage(KIB);
    block_all_signals();
    churn_with_other_signals_blocked();
    crew_disturb(&stage, attach_and_churn, churn);
}

/* The kernel cannot run a program for another processor without the emulator. */
static void blocked_before_exec(void)
{
    const char *emulator = getenv("TEST_EMULATOR");
    block_all_signals();
    if (emulator != NULL)
        execlp(emulator, emulator, program, "churn", (char *)NULL);
    else
        execl(program, program, "churn", (char *)NULL);
    CHECK_THAT(false, "cannot run %s", program);
}

int main(int argc, char **argv)
{
    if (argc > 1) {
        churn();
        check_traps_fired();
        crew_disturb(&stage, attach_and_churn, churn);
        return EXIT_SUCCESS;
    }
    program = argv[0];
    tap_case("one thread needs no stop signal", "", one_thread);
    chosen_signal = SIGUSR1;
    tap_case("the stop signal can be chosen", "stop_signal=SIGUSR1", beside_own_handler);
    chosen_signal = SIGRTMIN + 3;
    tap_case("the stop signal can be chosen", "stop_signal=SIGRTMIN+3", beside_own_handler);
    tap_case_dies("a stop signal that the program handles is refused", "", beside_own_handler,
                  SIGABRT, "choose another with the option stop_signal");
    tap_case("a stop signal that no collection sent is harmless", "", stray_stop_signal);
    tap_case("a thread can start with every signal blocked", "", blocked_before_thread);
    tap_case("attaching again unblocks what Brink needs", "", blocked_after_attaching);
    tap_case("a program can start with every signal blocked", "", blocked_before_exec);
    return tap_done();
}
