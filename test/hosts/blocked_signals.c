/* Libraries, and the C library itself, block signals without knowing of Brink. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <link.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { HANG_SECONDS = 60 };

static struct stage stage;
static const char *program;

static sigset_t block_all(void)
{
    sigset_t all;
    sigset_t before;
    CHECK(sigfillset(&all) == 0 && pthread_sigmask(SIG_SETMASK, &all, &before) == 0);
    return before;
}

static void await_stop_signal(void)
{
    for (sigset_t pending; sigpending(&pending) == 0 && sigismember(&pending, SIGRTMIN + 9) != 1;)
        crew_nap();
}

static void collect_when_told(size_t index)
{
    CHECK(brink_thread_attach() == 0);
    stage_await(&stage, 1 + (unsigned)index);
    collect_and_overwrite();
}

/* Calls `blocked` with every signal blocked, once another thread is waiting for this one to stop.
 */
static void while_awaited(void (*blocked)(void))
{
    struct crew crew;
    alarm(HANG_SECONDS);
    const trail *mine = trail_new();
    crew_start(&crew, 1, collect_when_told);
    const sigset_t before = block_all();
    stage_advance(&stage);
    await_stop_signal();
    blocked();
    CHECK(pthread_sigmask(SIG_SETMASK, &before, NULL) == 0);
    crew_join(&crew);
    trail_check_moved(mine);
}

static void fork_and_wait(void)
{
    int status = 1;
    const pid_t child = fork();
    if (child == 0)
        _exit(0);
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void forks(void)
{
    while_awaited(fork_and_wait);
}

static void read_stats(void)
{
    CHECK(stats_now().allocated_bytes > 0);
}

static void calls_brink(void)
{
    while_awaited(read_stats);
}

/* The new program unblocks the signal, and dies of it if it is still pending. */
static void exec_self(void)
{
    tap_skip_if_emulated("the emulator keeps pending signals itself");
    execl(program, program, "unblock", (char *)NULL);
    CHECK_THAT(false, "cannot run %s", program);
}

static void execs(void)
{
    while_awaited(exec_self);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct stage holding;

static void hold_mutex(size_t index)
{
    (void)index;
    CHECK(brink_thread_attach() == 0 && pthread_mutex_lock(&mutex) == 0);
    stage_await_disturbance(&holding);
    CHECK(pthread_mutex_unlock(&mutex) == 0);
}

static void take_mutex(void)
{
    for (int i = 0; i < 50; i++)
        crew_nap();
    stage_advance(&holding);
    CHECK(pthread_mutex_lock(&mutex) == 0);
}

static void waits_for_stopped_thread(void)
{
    struct crew holder;
    crew_start(&holder, 1, hold_mutex);
    stage_await(&holding, 1);
    while_awaited(take_mutex);
    crew_join(&holder);
}

/* The loader's lock is held while other threads unwind, and while this one collects. */
static int collect_under_loader(struct dl_phdr_info *info, size_t size, void *data)
{
    (void)info;
    (void)size;
    (void)data;
    stage_advance(&stage);
    for (int i = 0; i < 300; i++)
        crew_nap();
    const uint64_t before = stats_now().minor_collections;
    brink_collect_young();
    CHECK(stats_now().minor_collections > before);
    return 1;
}

static void allocate_when_told(size_t index)
{
    const trail *mine = trail_new();
    stage_advance(&holding);
    stage_await(&stage, 1);
    const node *volatile pins[64];
    for (size_t i = 0; i < 64; i++) {
        pins[i] = list_new(1 + index);
        make_garbage(16 * KIB);
    }
    brink_collect_young();
    trail_check_whole(mine);
    CHECK(pins[0]->key == (long)index);
}

static void unwinds(void)
{
    struct crew crew;
    alarm(HANG_SECONDS);
    CHECK(brink_thread_attach() == 0);
    crew_start(&crew, 1, allocate_when_told);
    stage_await(&holding, 1);
    dl_iterate_phdr(collect_under_loader, NULL);
    crew_join(&crew);
    _exit(EXIT_SUCCESS);
}

static void tick(union sigval unused)
{
    (void)unused;
    CHECK(brink_thread_attach() == 0);
    const trail *mine = trail_new();
    make_garbage(4 * MIB);
    check_traps_fired();
    trail_check_moved(mine);
    stage_advance(&stage);
}

static void timer_thread(void)
{
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = tick};
    CHECK(brink_thread_attach() == 0 && timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
    CHECK(timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1000}, NULL) == 0);
    while (!stage_has_reached(&stage, 1))
        brink_collect_young();
}

int main(int count, char **arguments)
{
    sigset_t none;
    if (count > 1)
        return sigemptyset(&none) + pthread_sigmask(SIG_SETMASK, &none, NULL);
    program = arguments[0];
    tap_case("a thread forks with every signal blocked", "", forks);
    tap_case("or calls Brink", "", calls_brink);
    tap_case("or waits for a lock that a stopped thread holds", "", waits_for_stopped_thread);
    tap_case("a stop signal that is pending does not outlive exec", "", execs);
    tap_case("sampling does not deadlock with the loader", "profile_stacks=/dev/null", unwinds);
    tap_case("nor does naming pins", "pin_report=1", unwinds);
    tap_case("a timer's thread can attach, and then allocate", "", timer_thread);
    return tap_done();
}
