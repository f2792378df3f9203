/* The heap at the edges of a thread's life and of a process's: in key destructors, in a daemon that
 * has reset its signals, and in a child that was forked while other threads were busy. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <limits.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static struct stage stage;
static pthread_key_t key;
static uintptr_t first_round, last_round;
static _Thread_local trail *kept;

static void use_heap_in_destructor(void *value)
{
    const uintptr_t round = (uintptr_t)value;
    if (round >= first_round) {
        const trail *mine = trail_new();
        make_garbage(MIB);
        trail_check_whole(mine);
    }
    if (kept != NULL && round <= 2)
        trail_check_whole(kept);
    if (round < last_round)
        CHECK(pthread_setspecific(key, (void *)(round + 1)) == 0);
}

static void set_key(size_t index)
{
    (void)index;
    if (first_round == 0)
        kept = trail_new();
    CHECK(pthread_setspecific(key, (void *)1) == 0);
}

/* Round 0 is the thread's own function. A thread that ended attached would fail the collection. */
static void in_each_round(void)
{
    CHECK(brink_thread_attach() == 0 && pthread_key_create(&key, use_heap_in_destructor) == 0);
    for (last_round = 1; last_round <= PTHREAD_DESTRUCTOR_ITERATIONS; last_round++) {
        for (first_round = 0; first_round <= last_round; first_round++) {
            crew_run(1, set_key);
            brink_collect_young();
        }
    }
}

static void hold_trail(size_t index)
{
    (void)index;
    const trail *mine = trail_new();
    stage_await_disturbance(&stage);
    trail_check_moved(mine);
}

static void after_reset(void)
{
    crew_disturb(&stage, hold_trail, collect_and_overwrite);
    for (int signal_number = 1; signal_number < NSIG; signal_number++)
        (void)signal(signal_number, SIG_DFL);
    CHECK(brink_init(NULL) == 0);
    stage.reached = 0;
    crew_disturb(&stage, hold_trail, churn);
}

static void check_child(void (*body)(void))
{
    int status = 1;
    const pid_t child = fork();
    if (child == 0) {
        body();
        _exit(0);
    }
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static volatile int halves[2];

static void change_in_region(size_t index)
{
    (void)index;
    brink_critical_begin();
    halves[0] = 1;
    stage_advance(&stage);
    for (int i = 0; i < 200; i++)
        crew_nap();
    halves[1] = 1;
    brink_critical_end();
}

static void check_halves(void)
{
    CHECK(halves[0] == 1 && halves[1] == 1);
}

static void fork_during_region(void)
{
    struct crew crew;
    crew_start(&crew, 1, change_in_region);
    stage_await(&stage, 1);
    check_child(check_halves);
    crew_join(&crew);
}

static node *volatile published;

static void leave_half_written(size_t index)
{
    (void)index;
    node *held = BRINK_NEW(node);
    held->right = list_new(10);
    published = held;
    ((volatile uint32_t *)&held->left)[__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__] =
        (uint32_t)((uintptr_t)held >> 32);
    stage_await_disturbance(&stage);
    held->left = NULL;
}

static void collect_published(void)
{
    collect_and_overwrite();
    CHECK(published->left == NULL && list_is_whole(published->right, 10));
}

static void fork_and_collect(void)
{
    check_child(collect_published);
}

static void fork_during_store(void)
{
    crew_disturb(&stage, leave_half_written, fork_and_collect);
}

int main(void)
{
    tap_case("a thread may first allocate in any round of key destructors", "", in_each_round);
    tap_case("brink_init puts back the handlers that a daemon has reset", "", after_reset);
    tap_case("fork waits for another thread's critical region", "", fork_during_region);
    tap_case("a child outlives another thread's half-written slot", "verify=1", fork_during_store);
    return tap_done();
}
