/* pthread_cancel neither wakes a thread that a collection has stopped, nor ends one that holds a
 * lock of Brink's. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <unistd.h>

static struct stage stage;
static pthread_t victim;
static volatile bool is_cleaned;
static int never_written[2];

static void clean_up(void *first)
{
    is_cleaned = true;
    trail_check_whole(first);
    make_garbage(KIB);
}

static void *read_for_ever(void *unused)
{
    char byte;
    while (read(never_written[0], &byte, 1) != 0)
        continue;
    return unused;
}

static void *wait_in_read(void *is_blocking)
{
    pthread_cleanup_push(clean_up, trail_new());
    stage_advance(&stage);
    if (is_blocking != NULL)
        brink_call_blocking(read_for_ever, NULL);
    else
        read_for_ever(NULL);
    pthread_cleanup_pop(0);
    return NULL;
}

/* A root callback is the one way to run code while the world is stopped. */
static void cancel_in_collection(brink_visitor *visitor, void *data)
{
    (void)visitor;
    (void)data;
    CHECK(pthread_cancel(victim) == 0);
    for (int i = 0; i < 200; i++)
        crew_nap();
    CHECK_THAT(!is_cleaned, "a thread ran its clean-up during a collection");
}

static void *do_nothing(void *unused)
{
    return unused;
}

static void cancel_while_collecting(void *is_blocking)
{
    void *result = NULL;
    /* The first cancellation loads the unwinder, which is not for a root callback to do. */
    CHECK(pthread_create(&victim, NULL, do_nothing, NULL) == 0);
    (void)pthread_cancel(victim); /* it may have ended already */
    CHECK(pthread_join(victim, NULL) == 0);
    CHECK(pipe(never_written) == 0 && brink_thread_attach() == 0);
    CHECK(pthread_create(&victim, NULL, wait_in_read, is_blocking) == 0);
    stage_await(&stage, 1);
    for (int i = 0; i < 100; i++)
        crew_nap();
    CHECK(brink_root_add_callback(cancel_in_collection, NULL) == 0);
    brink_collect_young();
    CHECK(brink_root_remove_callback(cancel_in_collection, NULL) == 0);
    CHECK(pthread_join(victim, &result) == 0 && result == PTHREAD_CANCELED && is_cleaned);
}

static void stopped_thread(void)
{
    cancel_while_collecting(NULL);
}

static void blocking_thread(void)
{
    cancel_while_collecting(&stage);
}

static bool walk_to_cancellation_point(const struct brink_object *object, void *data)
{
    (void)object;
    (void)data;
    pthread_testcancel();
    return true;
}

/* Start-up, options, reports and a walk all do input or output under the lock. */
static void *use_brink_when_cancelled(void *unused)
{
    CHECK(pthread_cancel(pthread_self()) == 0);
    static const char *volatile held;
    held = brink_strdup("pinned by a global");
    CHECK(brink_init("pin_report=1,timeline=/dev/null,log=1") == 0);
    brink_collect();
    brink_walk(walk_to_cancellation_point, NULL);
    CHECK(held[0] == 'p');
    stage_advance(&stage);
    pthread_testcancel();
    return unused;
}

static void reach_cancellation_point(brink_visitor *visitor, void *data)
{
    (void)visitor;
    (void)data;
    pthread_testcancel();
}

static void *trap_when_cancelled(void *unused)
{
    CHECK(brink_root_add_callback(reach_cancellation_point, NULL) == 0);
    CHECK(pthread_cancel(pthread_self()) == 0);
    make_garbage(4 * MIB);
    stage_advance(&stage);
    pthread_testcancel();
    return unused;
}

static void *(*cancelled_body)(void *unused);

static void pending_cancellation(void)
{
    void *result = NULL;
    alarm(20);
    CHECK(pthread_create(&victim, NULL, cancelled_body, NULL) == 0);
    CHECK(pthread_join(victim, &result) == 0 && result == PTHREAD_CANCELED);
    CHECK_THAT(stage_has_reached(&stage, 1), "the thread was cancelled inside Brink");
    collect_and_overwrite();
}

int main(void)
{
    tap_case("a stopped thread is cancelled only once the collection is over", "", stopped_thread);
    tap_case("so is one in brink_call_blocking", "", blocking_thread);
    cancelled_body = use_brink_when_cancelled;
    tap_case("a pending cancellation waits until Brink has returned", "", pending_cancellation);
    cancelled_body = trap_when_cancelled;
    tap_case("and until a trap has", "", pending_cancellation);
    return tap_done();
}
