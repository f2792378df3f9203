#include "run.h"

#include "attempt.h"
#include "audit.h"
#include "choice.h"
#include "operations.h"
#include "roots.h"
#include "steps.h"
#include "tally.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WORDS_PER_ROOT = 100, MIN_ROOTS = 16, FORKED_OPERATIONS = 300, MAX_DISTURBANCES = 100 };

/* Each refusal costs several whole collections, so a run that keeps meeting its limit ends early.
 */
enum { MAX_STARVED_ROUNDS = 50 };
static unsigned starved_rounds;

struct worker {
    pthread_t thread;
    uint64_t seed;
    uint64_t until; /* a count of all threads' operations */
};

static uint64_t operations_done(void)
{
    return __atomic_load_n(&tallies.of[TALLY_OPERATIONS], __ATOMIC_RELAXED);
}

static void operate_until(uint64_t count)
{
    do
        operate();
    while (operations_done() < count && !attempts_are_starved());
}

/* A thread that shares the graph may read it before it first allocates. */
static bool attach(void)
{
    if (brink_thread_attach() == 0)
        return true;
    attempt_was_refused();
    return false;
}

static void *work(void *data)
{
    const struct worker *worker = data;
    choice_seed(worker->seed);
    if (!attach())
        return NULL;
    operate_until(worker->until);
    if (one_in(2))
        brink_thread_detach();
    return NULL;
}

static bool round_is_over;

/* Waking from short sleeps, it stops the others at any instruction, in the audit too. */
static void *disturb(void *data)
{
    const struct worker *worker = data;
    choice_seed(worker->seed);
    for (size_t i = 0; i < MAX_DISTURBANCES && !__atomic_load_n(&round_is_over, __ATOMIC_RELAXED);
         i++) {
        usleep((useconds_t)choose_below(100));
        if (!attach())
            break;
        if (one_in(4))
            add_garbage();
        else
            brink_collect_young();
    }
    return NULL;
}

static void *collect_on_request(void *data)
{
    const struct worker *worker = data;
    choice_seed(worker->seed);
    while (!__atomic_load_n(&round_is_over, __ATOMIC_RELAXED) && attach())
        if (steps_serve())
            (one_in(16) ? brink_collect : brink_collect_young)();
    return NULL;
}

static void start(struct worker *worker, void *(*body)(void *data), uint64_t until)
{
    *worker = (struct worker){.seed = random_bits(), .until = until};
    REQUIRE(pthread_create(&worker->thread, NULL, body, worker) == 0, "a thread cannot start");
}

static void *join(void *data)
{
    const struct worker *worker = data;
    REQUIRE(pthread_join(worker->thread, NULL) == 0, "a thread cannot be joined");
    return NULL;
}

static void share_graph(size_t threads, uint64_t until)
{
    struct worker workers[MAX_THREADS];
    if (threads > 1 && !attach())
        threads = 1;
    for (size_t i = 1; i < threads; i++)
        start(&workers[i], work, until);
    operate_until(until);
    for (size_t i = 1; i < threads; i++) {
        if (one_in(2))
            brink_call_blocking(join, &workers[i]);
        else
            join(&workers[i]);
    }
}

/* An audit touches everything, which ends an incremental cycle, so not every round has one. */
static void end_round(size_t words, bool is_alone)
{
    static size_t reachable_words;
    const bool is_starved = attempts_are_starved();
    starved_rounds += is_starved;
    attempts_reset();
    empty_mailbox();
    if (is_starved || reachable_words > 2 * words || one_in(2))
        audit(is_starved && reachable_words < words ? reachable_words * 3 / 4 : words, is_alone);
    clear_range(roots_for_revived());
    reachable_words = model_collect();
    run_reviving_finalizers();
    model_round++;
}

void run_end_round(size_t words)
{
    end_round(words, true);
}

pid_t run_fork(void)
{
    REQUIRE(fflush(NULL) == 0, "output cannot be written");
    const pid_t child = fork();
    REQUIRE(child >= 0, "fork has failed");
    if (child == 0)
        prctl(PR_SET_PDEATHSIG, SIGKILL);
    return child;
}

/* qemu aborts when the child of a process with several threads starts one. */
static void keep_helpers_from_emulator(void)
{
    if (getenv("TEST_EMULATOR") != NULL)
        REQUIRE(setenv("BRINK_OPTIONS", "gc_threads=1", 1) == 0 && brink_init("") == 0,
                "helpers cannot be turned off");
}

static void go_on_in_child(size_t words)
{
    const pid_t child = run_fork();
    if (child == 0) {
        keep_helpers_from_emulator();
        operate_until(operations_done() + FORKED_OPERATIONS);
        end_round(words, true);
        audit(SIZE_MAX, true);
        _exit(0);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0,
            "a forked child has ended with wait status %#x", (unsigned)status);
}

/* Each round is seeded afresh, so that its plan does not depend on how threads were scheduled. */
static void run_round(const struct workload *workload)
{
    choice_seed(workload->seed << 16 ^ model_round);
    const uint64_t left = workload->operations - operations_done();
    const uint64_t length = 400 + choose_below(1000 + workload->words / 16);
    struct worker disturber;
    operations_choose_mix(workload->mostly_sprints);
    const bool is_stepped = workload->is_stepped && steps_are_possible() && attach();
    const bool is_disturbed = is_stepped || (workload->threads > 1 && one_in(2) && attach());
    round_is_over = false;
    if (is_stepped)
        steps_begin_round();
    if (is_disturbed)
        start(&disturber, is_stepped ? collect_on_request : disturb, 0);
    share_graph(workload->threads, operations_done() + (length < left ? length : left));
    steps_end_round();
    if (one_in(12) && !workload->is_swept)
        go_on_in_child(workload->words);
    end_round(workload->words, !is_disturbed);
    __atomic_store_n(&round_is_over, true, __ATOMIC_RELAXED);
    if (is_disturbed)
        join(&disturber);
}

void run_begin(size_t words)
{
    roots_add(MIN_ROOTS + words / WORDS_PER_ROOT);
}

void run_end(void)
{
    audit(SIZE_MAX, true);
    brink_collect();
    run_finalizers();
    audit(SIZE_MAX, true);
    roots_remove();
}

void run_workload(const struct workload *workload)
{
    if (!workload->is_swept)
        attempts_recover();
    /* If they come late, the first may find a cycle under way. */
    if (workload->has_untyped)
        untyped_allow_after(workload->seed % 2 * workload->operations / 4);
    run_begin(workload->words);
    while (operations_done() < workload->operations && starved_rounds < MAX_STARVED_ROUNDS)
        run_round(workload);
    run_end();
    tallies_take_from_collector();
    tallies_require(workload->expected);
    REQUIRE(BRINK_IMPL_TRAPPING || tallies.of[TALLY_TRAPS] == 0, "checked code has trapped");
}
