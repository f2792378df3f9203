#include "cases.h"

#include <semaphore.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 4, ROUNDS = 1500 };

static sem_t started, may_end;
static size_t finalized;

static void wait_for(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0)
        continue;
}

static void count_end(void *object, void *data)
{
    (void)data;
    CHECK(is_intact(object));
    __atomic_fetch_add(&finalized, 1, __ATOMIC_RELAXED);
}

static void *work(void *argument)
{
    CHECK(GC_thread_is_registered());
    for (size_t i = 0; i < ROUNDS; i++) {
        void **holder = GC_MALLOC(64);
        holder[0] = new_token();
        GC_REGISTER_FINALIZER(holder[0], count_end, NULL, NULL, NULL);
        CHECK(GC_general_register_disappearing_link(&holder[1], holder[0]) == GC_SUCCESS);
        if (i % 500 == 0)
            GC_gcollect();
        CHECK(is_intact(holder[0]) && is_intact(argument));
    }
    sem_post(&started);
#ifdef BRINK_GC
    /* Boehm keeps only a result that is returned. */
    static unsigned ended;
    if (__atomic_fetch_add(&ended, 1, __ATOMIC_RELAXED) % 2 == 0)
        pthread_exit(new_token());
#endif
    return new_token();
}

static void arguments_and_results(void)
{
    pthread_t threads[THREADS];
    sem_init(&started, 0, 0);
    for (size_t i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, work, new_token()) == 0);
    for (size_t i = 0; i < THREADS; i++)
        wait_for(&started);
    usleep(20000);
    churn();
    for (size_t i = 0; i < THREADS; i++) {
        void *result;
        CHECK(pthread_join(threads[i], &result) == 0 && is_intact(result));
    }
    collect();
    CHECK_THAT(finalized >= THREADS * ROUNDS * 9 / 10, "%zu", finalized);
}

/* The main thread collects while this one waits. */
static void *pause_thread(void *unused)
{
    sem_post(&started);
    wait_for(&may_end);
    return unused;
}

static void *hold_with_signals_blocked(void *token)
{
    sigset_t all, now;
    sigfillset(&all);
    CHECK(pthread_sigmask(SIG_BLOCK, &all, NULL) == 0 &&
          pthread_sigmask(SIG_BLOCK, NULL, &now) == 0);
    CHECK(sigismember(&now, SIGUSR1) && !sigismember(&now, GC_get_suspend_signal()));
    pause_thread(NULL);
    return is_intact(token) ? &may_end : NULL;
}

static void *hold_while_blocking(void *token)
{
    return GC_do_blocking(pause_thread, &may_end) == &may_end && is_intact(token) ? &may_end : NULL;
}

static void *register_and_hold(struct GC_stack_base *base, void *hidden)
{
    struct GC_stack_base whole;
    CHECK(GC_get_stack_base(&whole) == GC_SUCCESS && (char *)whole.mem_base > (char *)&whole);
    CHECK(!GC_thread_is_registered() && GC_register_my_thread(base) == GC_SUCCESS);
    CHECK(GC_thread_is_registered() && GC_register_my_thread(base) == GC_DUPLICATE);
    void *volatile token = GC_REVEAL_POINTER(hidden);
    pause_thread(NULL);
    const bool was_held = is_intact(token);
    CHECK(GC_unregister_my_thread() == GC_SUCCESS && !GC_thread_is_registered());
    return was_held ? &may_end : NULL;
}

static void *start_unregistered(void *hidden)
{
    return GC_call_with_stack_base(register_and_hold, hidden);
}

static void collect_during(pthread_t thread)
{
    wait_for(&started);
    churn();
    sem_post(&may_end);
    void *result;
    CHECK(pthread_join(thread, &result) == 0 && result == &may_end);
}

static NOINLINE pthread_t start_with_token(void *(*function)(void *))
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, function, new_token()) == 0);
    return thread;
}

static void stopping(void)
{
    sem_init(&started, 0, 0);
    sem_init(&may_end, 0, 0);
    collect_during(start_with_token(hold_with_signals_blocked));
    collect_during(start_with_token(hold_while_blocking));
    pthread_t thread = start_with_token(pause_thread);
    void *result;
    wait_for(&started);
    CHECK(GC_pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0);
    CHECK(result == PTHREAD_CANCELED && pthread_detach(start_with_token(pause_thread)) == 0);
    wait_for(&started);
    collect();
}

#undef pthread_create
#undef pthread_join

static NOINLINE void *hidden_token(void)
{
    return (void *)GC_HIDE_POINTER(new_token());
}

static void registering(void)
{
    pthread_t thread;
    void *result;
    sem_init(&started, 0, 0);
    sem_init(&may_end, 0, 0);
    GC_allow_register_threads();
    GC_disable();
    CHECK(pthread_create(&thread, NULL, start_unregistered, hidden_token()) == 0);
    wait_for(&started);
    GC_enable();
    churn();
    sem_post(&may_end);
    CHECK(pthread_join(thread, &result) == 0 && result == &may_end);
}

static void forking(void)
{
    GC_set_handle_fork(1);
    GC_INIT();
    void *token = new_token();
    const pid_t child = fork();
    churn();
    CHECK(child >= 0 && is_intact(token));
    int status = 0;
    CHECK(child == 0 || (waitpid(child, &status, 0) == child && status == 0));
}

void test_threads(void)
{
    in_each_mode("threads keep their arguments and results, and share finalizers",
                 arguments_and_results);
    in_each_mode("a thread may block signals, block, be cancelled or be detached", stopping);
    in_each_mode("a thread that started by itself can register", registering);
    tap_case("a forked child can collect", "", forking);
}
