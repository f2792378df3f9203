/* Threads whose argument or result is a heap pointer that nothing else holds. */
#include "crew.h"
#include "regimes.h"

#include <brink/threads.h>
#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 48, LENGTH = 100 };

static pthread_t threads[THREADS];
static brink_weak *watched[THREADS];
BRINK_ROOT(watched);
static struct stage gate, ended;
static pthread_key_t end_key;

static void count_end(void *unused)
{
    (void)unused;
    brink_thread_detach();
    stage_advance(&ended);
}

/* Has `ended` advance once the thread's own stack has ceased to be a root. */
static void announce_end(void)
{
    CHECK(pthread_setspecific(end_key, &ended) == 0);
}

static node *list_around(void *key)
{
    return (node *)((char *)key - offsetof(node, key));
}

/* The argument and the result both point into the middle of an object. */
static void *relay(void *argument)
{
    announce_end();
    CHECK(list_is_whole(list_around(argument), LENGTH));
    node *list = list_new(LENGTH + 1);
    if (list_around(argument)->right != NULL)
        brink_thread_exit(&list->key);
    return &list->key;
}

static NOINLINE void start_relay(size_t i)
{
    node *list = list_new(LENGTH);
    BRINK_SET(list->right, i % 2 == 0 ? list : NULL);
    CHECK(brink_thread_create(&threads[i], NULL, relay, &list->key) == 0);
}

static void round_trip(void)
{
    for (size_t i = 0; i < THREADS; i++) {
        start_relay(i);
        clear_stack();
        brink_collect_young();
        make_garbage(64 * KIB);
    }
    stage_await(&ended, THREADS);
    regime_collect();
    for (size_t i = 0; i < THREADS; i++) {
        void *result;
        CHECK(brink_thread_join(threads[i], &result) == 0);
        CHECK(list_is_whole(list_around(result), LENGTH + 1));
    }
}

static void *echo(void *argument)
{
    announce_end();
    stage_await(&gate, 1);
    pthread_testcancel();
    return argument;
}

static void any_integer(void)
{
    const uintptr_t near_heap = (uintptr_t)BRINK_NEW(node) + 100001;
    const uintptr_t words[] = {0, 1, UINTPTR_MAX, near_heap};
    stage_advance(&gate);
    for (size_t i = 0; i < 4; i++) {
        void *result;
        CHECK(brink_thread_create(&threads[i], NULL, echo, (void *)words[i]) == 0);
        brink_collect();
        CHECK(brink_thread_join(threads[i], &result) == 0 && result == (void *)words[i]);
    }
}

static NOINLINE void start_echoes(const pthread_attr_t *attributes, int error)
{
    for (size_t i = 0; i < THREADS; i++) {
        node *argument = BRINK_NEW(node);
        watched[i] = brink_weak_new(argument);
        CHECK(brink_thread_create(&threads[i], attributes, echo, argument) == error);
    }
}

static size_t survivors(void)
{
    clear_stack();
    brink_collect();
    size_t count = 0;
    for (size_t i = 0; i < THREADS; i++)
        count += brink_weak_get(watched[i]) != NULL;
    return count;
}

static void let_them_end(void)
{
    stage_advance(&gate);
    stage_await(&ended, THREADS);
}

static void joining_lets_go(void)
{
    start_echoes(NULL, 0);
    let_them_end();
    CHECK(survivors() == THREADS);
    for (size_t i = 0; i < THREADS; i++)
        CHECK((i % 2 == 0 ? brink_thread_join(threads[i], NULL)
                          : brink_thread_set_detached(threads[i])) == 0);
    CHECK(survivors() <= STALE_WORDS);
}

static void born_detached(void)
{
    pthread_attr_t attributes;
    CHECK(pthread_attr_init(&attributes) == 0);
    CHECK(pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED) == 0);
    start_echoes(&attributes, 0);
    CHECK(survivors() == THREADS);
    let_them_end();
    CHECK(survivors() <= STALE_WORDS);
}

static void detached_or_cancelled(void)
{
    start_echoes(NULL, 0);
    for (size_t i = 0; i < THREADS; i++)
        CHECK((i % 2 == 0 ? pthread_cancel : brink_thread_set_detached)(threads[i]) == 0);
    let_them_end();
    CHECK(survivors() <= STALE_WORDS);
    void *result;
    CHECK(brink_thread_join(threads[0], &result) == 0 && result == PTHREAD_CANCELED);
}

static void creation_fails(void)
{
    pthread_attr_t attributes;
    CHECK(pthread_attr_init(&attributes) == 0);
    CHECK(pthread_attr_setstacksize(&attributes, (size_t)1 << 60) == 0);
    start_echoes(&attributes, EAGAIN);
    CHECK(survivors() <= STALE_WORDS);
}

static void *join_first(void *unused)
{
    brink_thread_join(threads[0], NULL);
    return unused;
}

static void joiner_is_cancelled(void)
{
    pthread_t joiner;
    void *result;
    start_echoes(NULL, 0);
    CHECK(pthread_create(&joiner, NULL, join_first, NULL) == 0 && pthread_cancel(joiner) == 0);
    CHECK(brink_thread_join(joiner, &result) == 0 && result == PTHREAD_CANCELED);
    let_them_end();
    CHECK(survivors() == THREADS);
}

static void after_fork(void)
{
    start_echoes(NULL, 0);
    let_them_end();
    const pid_t child = fork();
    if (child == 0) {
        CHECK(survivors() <= STALE_WORDS);
        any_integer();
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && status == 0 && survivors() == THREADS);
}

int main(void)
{
    CHECK(pthread_key_create(&end_key, count_end) == 0);
    regimes_case("arguments and results need no pin", round_trip);
    tap_case("they may be any integer", "verify=1", any_integer);
    tap_case("a result is held until the join or the detach", NULL, joining_lets_go);
    tap_case("a thread that starts detached holds only its argument", NULL, born_detached);
    tap_case("detached and cancelled threads leave nothing", NULL, detached_or_cancelled);
    tap_case("a failed creation leaves nothing", NULL, creation_fails);
    tap_case("a cancelled join leaves the result held", NULL, joiner_is_cancelled);
    tap_case("a fork's child lets go of the other threads' results", NULL, after_fork);
    return tap_done();
}
