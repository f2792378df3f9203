/* When helpers start, and how they keep out of the program's affairs. */
#include "orchard.h"

#include "crew.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* An emulator has threads of its own. */
static size_t threads_at_start;

static size_t count_threads(void)
{
    size_t count = 0;
    DIR *tasks = opendir("/proc/self/task");
    CHECK(tasks != NULL);
    for (const struct dirent *entry; (entry = readdir(tasks)) != NULL;)
        count += entry->d_name[0] != '.';
    closedir(tasks);
    return count;
}

static void check_helpers(size_t count)
{
    CHECK(stats_now().helpers == count);
    CHECK(count_threads() == threads_at_start + count);
}

static void grow(void)
{
    threads_at_start = count_threads();
    orchard_plant(ORCHARD_LISTS);
    orchard_renew(2);
    orchard_check(ORCHARD_LISTS);
}

static void small_program(void)
{
    threads_at_start = count_threads();
    orchard_plant(ORCHARD_LISTS / 8);
    make_garbage(64 * MIB);
    brink_collect();
    check_helpers(0);
}

static void as_many_as_asked(void)
{
    CHECK(brink_init("gc_threads=5") == 0);
    grow();
    check_helpers(4);
    CHECK(brink_init("gc_threads=1") == 0);
    const struct brink_stats before = stats_now();
    orchard_renew(2);
    const struct brink_stats after = stats_now();
    CHECK(after.helpers == 0 && after.shared_majors == before.shared_majors &&
          after.shared_minors == before.shared_minors);
    orchard_check(ORCHARD_LISTS);
}

static void none(void)
{
    grow();
    check_helpers(0);
}

static void one_processor(void)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    CHECK(sched_setaffinity(0, sizeof one, &one) == 0);
    none();
}

static bool refuses_threads;

int pthread_create(pthread_t *thread, const pthread_attr_t *attr, void *(*routine)(void *),
                   void *arg)
{
    __typeof__(pthread_create) *real;
    *(void **)&real = dlsym(RTLD_NEXT, "pthread_create");
    return refuses_threads ? EAGAIN : real(thread, attr, routine, arg);
}

static void no_thread_to_be_had(void)
{
    refuses_threads = true;
    none();
}

/* A helper that had any of these unblocked would take it, and the process would end. */
static void signals_stay_pending(void)
{
    const int numbers[] = {SIGTERM, SIGINT, SIGALRM, SIGUSR1, SIGPIPE, SIGRTMIN};
    grow();
    check_helpers(2);
    for (size_t i = 0; i < sizeof numbers / sizeof numbers[0]; i++) {
        sigset_t one;
        int taken = 0;
        sigemptyset(&one);
        sigaddset(&one, numbers[i]);
        CHECK(pthread_sigmask(SIG_BLOCK, &one, NULL) == 0 && kill(getpid(), numbers[i]) == 0);
        crew_nap();
        CHECK(sigwait(&one, &taken) == 0 && taken == numbers[i]);
    }
}

static void fork_while_marking(void)
{
    tap_skip_if_emulated("qemu cannot start a thread in the child of a process that has several");
    grow();
    for (int round = 0; round < 3; round++) {
        int status = 0;
        orchard_begin_cycle();
        const pid_t child = fork();
        CHECK(child >= 0);
        if (child == 0)
            CHECK(count_threads() == 1);
        orchard_renew(2);
        orchard_check(ORCHARD_LISTS);
        check_helpers(2);
        if (child == 0)
            exit(0);
        CHECK(waitpid(child, &status, 0) == child && status == 0);
    }
}

static pthread_t main_thread;

static void allocate_at_exit(void)
{
    CHECK(pthread_equal(pthread_self(), main_thread) && list_is_whole(list_new(1000), 1000));
}

/* The case would never end if helpers outlived the program's last thread. */
static void last_thread_exits(void)
{
    main_thread = pthread_self();
    CHECK(atexit(allocate_at_exit) == 0);
    grow();
    orchard_begin_cycle();
    check_helpers(2);
    pthread_exit(NULL);
}

static void exit_while_marking(void)
{
    grow();
    orchard_begin_cycle();
    check_helpers(2);
    exit(0);
}

static void grow_on_thread(size_t index)
{
    (void)index;
    CHECK(brink_thread_attach() == 0);
    if (orchard == NULL)
        orchard_plant(ORCHARD_LISTS);
    orchard_renew(1);
    orchard_begin_cycle();
    orchard_check(ORCHARD_LISTS);
    CHECK(stats_now().helpers == 2);
}

static void threads_come_and_go(void)
{
    threads_at_start = count_threads();
    for (int round = 0; round < 3; round++) {
        crew_run(1, grow_on_thread);
        while (count_threads() != threads_at_start)
            crew_nap();
    }
}

int main(void)
{
    tap_case("a small program has no helper", "gc_threads=4", small_program);
    tap_case("gc_threads says how many collect, and can be lowered", "", as_many_as_asked);
    tap_case("gc_threads=1 makes no thread", "gc_threads=1", none);
    tap_case("nor does Appel's major collection", "gc_threads=4,major=copy", none);
    tap_case("nor, by default, a run that injects faults", "fail_mmap=1000000", none);
    tap_case("by default, one processor means no helper", "", one_processor);
    tap_case("the collector does without threads that cannot be made", "gc_threads=4,pause=1ms",
             no_thread_to_be_had);
    tap_case("helpers take none of the program's signals", "gc_threads=3", signals_stay_pending);
    tap_case("both sides of a fork finish a cycle, with helpers of their own",
             "gc_threads=3,pause=1ms", fork_while_marking);
    tap_case("helpers do not keep the process alive, nor run its exit handlers",
             "gc_threads=3,pause=1ms", last_thread_exits);
    tap_case("the program can exit while they mark", "gc_threads=3,pause=1ms", exit_while_marking);
    tap_case("they end with the last attached thread, and start again", "gc_threads=3,pause=1ms",
             threads_come_and_go);
    return tap_done();
}
