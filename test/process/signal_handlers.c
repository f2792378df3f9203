/* A program's own signal handler may follow pointers, and read and write what is not one. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <signal.h>
#include <sys/time.h>

enum { LENGTH = 50, SIGNALS = 100 };

static int handler_flags;
static struct stage stage;

static node *counter;
BRINK_ROOT(counter);

static void handle(int signal_number, void (*handler)(int))
{
    const struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART | handler_flags};
    CHECK(sigaction(signal_number, &action, NULL) == 0);
}

static void read_and_count(int signal_number)
{
    (void)signal_number;
    CHECK(list_is_whole(counter->left, LENGTH));
    counter->key++;
    stage_advance(&stage);
}

static void start_counting(int signal_number)
{
    counter = BRINK_NEW(node);
    BRINK_SET(counter->left, list_new(LENGTH));
    handle(signal_number, read_and_count);
}

/* Nearly all the time goes to collections, so that is where the signals fall. */
static void under_a_timer(void)
{
    start_counting(SIGALRM);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL) == 0);
    while (!stage_has_reached(&stage, SIGNALS) || stats_now().major_collections < 10) {
        BRINK_SET(counter->left, list_new(LENGTH));
        make_garbage(8 * KIB);
        brink_collect_young();
    }
    CHECK(signal(SIGALRM, SIG_IGN) != SIG_ERR);
    CHECK(counter->key == stage.reached);
}

static void raise_signal(brink_visitor *visitor, void *data)
{
    (void)visitor;
    (void)data;
    const unsigned handled = stage.reached;
    CHECK(raise(SIGUSR1) == 0);
    CHECK_THAT(!stage_has_reached(&stage, handled + 1), "the handler ran inside a collection");
}

static void waits_for_collection(void)
{
    start_counting(SIGUSR1);
    CHECK(brink_root_add_callback(raise_signal, NULL) == 0);
    make_garbage(8 * MIB);
    collect_and_overwrite();
    CHECK(counter->key == stage.reached && counter->key > 2);
}

static trail *handed_over;
BRINK_ROOT(handed_over);

static void hold_in_handler(int signal_number)
{
    (void)signal_number;
    const trail *mine = handed_over;
    handed_over = NULL;
    stage_await_disturbance(&stage);
    trail_check_moved(mine);
}

static NOINLINE void hand_over(void)
{
    handed_over = trail_new();
}

static void hold_under_handler(size_t index)
{
    (void)index;
    const trail *volatile mine = trail_new();
    hand_over();
    clear_stack();
    CHECK(raise(SIGUSR1) == 0);
    trail_check_moved(mine);
}

static void stopped_in_handler(void)
{
    handle(SIGUSR1, hold_in_handler);
    crew_disturb(&stage, hold_under_handler, collect_and_overwrite);
}

static void *signal_self(void *data)
{
    CHECK(raise(SIGUSR1) == 0);
    return data;
}

static void touch_pinned(int signal_number)
{
    (void)signal_number;
    counter->key++;
}

static void pinned_in_blocking_region(void)
{
    counter = BRINK_NEW(node);
    brink_pin(counter);
    handle(SIGUSR1, touch_pinned);
    brink_call_blocking(signal_self, NULL);
    CHECK(counter->key == 1);
}

int main(void)
{
    tap_case("a timer's handler sees a whole heap", "stress=200", under_a_timer);
    tap_case("a signal waits for the end of a collection", "nursery=1M", waits_for_collection);
    tap_case("a thread is stopped inside a handler", "verify=1", stopped_in_handler);
    tap_case("a blocking region takes signals", "", pinned_in_blocking_region);
    handler_flags = SA_ONSTACK;
    tap_case("a timer's handler on the alternate stack sees a whole heap", "stress=200",
             under_a_timer);
    tap_case("a thread is stopped inside a handler on the alternate stack", "verify=1",
             stopped_in_handler);
    return tap_done();
}
