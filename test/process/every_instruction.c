/* A thread is stopped for a collection after each instruction of an allocation and a barrier in
 * turn. The case's process steps a child of its own there with ptrace. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

enum { NO_PTRACE = 3, FEWEST_INSTRUCTIONS = 20 };

static struct shared {
    struct stage requested;
    struct stage collected;
    volatile bool has_begun;
    volatile bool has_ended;
    volatile bool is_last_round;
} * shared;

static void (*collect)(void);
static void (*store)(long key);

static node *holder;
BRINK_ROOT(holder);

static NOINLINE void store_plainly(long key)
{
    node *inner = BRINK_NEW(node);
    inner->key = -key;
    node *outer = BRINK_NEW(node);
    outer->left = inner;
    outer->key = key;
    BRINK_SET(holder->left, outer);
}

static NOINLINE void store_atomically(long key)
{
    node *outer = BRINK_NEW(node);
    node *found = NULL;
    outer->key = key;
    BRINK_SET_ATOMIC(outer->left, BRINK_NEW(node));
    outer->left->key = -key;
    CHECK(BRINK_COMPARE_AND_SWAP(holder->left, &found, outer));
}

static NOINLINE void check_stored(long key)
{
    const node *outer = holder->left;
    CHECK(outer->key == key && outer->right == NULL);
    CHECK(outer->left->key == -key && outer->left->left == NULL && outer->left->right == NULL);
    BRINK_SET(holder->left, NULL);
}

static void collect_on_request(size_t index)
{
    (void)index;
    CHECK(brink_thread_attach() == 0);
    for (unsigned round = 1;; round++) {
        stage_await(&shared->requested, round);
        collect();
        stage_advance(&shared->collected);
    }
}

/* The nursery is left full of words that would lead a collector astray if it trusted an object that
 * has not been zeroed yet. */
static NOINLINE void dirty_nursery(void)
{
    enum { WORDS = 256 };
    while (stats_now().minor_collections < 2) {
        uintptr_t *words = brink_new_bytes(WORDS * sizeof *words);
        for (size_t i = 0; i < WORDS; i++)
            words[i] = (uintptr_t)&words[i];
    }
}

static _Noreturn void be_stepped(void)
{
    if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) != 0)
        _exit(NO_PTRACE);
    struct crew collector;
    holder = BRINK_NEW(node);
    dirty_nursery();
    crew_start(&collector, 1, collect_on_request);
    for (unsigned round = 1; !shared->is_last_round; round++) {
        /* A trap on the way would take the lock that the collector needs. */
        make_garbage(64);
        shared->has_begun = shared->has_ended = false;
        CHECK(raise(SIGUSR1) == 0);
        shared->has_begun = true;
        store(round);
        shared->has_ended = true;
        stage_await(&shared->collected, round);
        clear_stack();
        brink_collect_young();
        check_stored(round);
    }
    _exit(0);
}

/* Runs the child to the start of its next round. False if it has finished. */
static bool run_to_mark(pid_t child)
{
    for (int status;;) {
        CHECK(waitpid(child, &status, 0) == child);
        if (WIFEXITED(status) && WEXITSTATUS(status) == NO_PTRACE)
            tap_skip("the system does not allow ptrace");
        CHECK_THAT(status == 0 || WIFSTOPPED(status), "the child's status is 0x%x",
                   (unsigned)status);
        if (status == 0 || WSTOPSIG(status) == SIGUSR1)
            return status != 0;
        CHECK(ptrace(PTRACE_CONT, child, NULL, (long)WSTOPSIG(status)) == 0);
    }
}

static void step(pid_t child)
{
    int status;
    CHECK(ptrace(PTRACE_SINGLESTEP, child, NULL, NULL) == 0 && waitpid(child, &status, 0) == child);
    CHECK(WIFSTOPPED(status) && WSTOPSIG(status) == SIGTRAP);
}

static void await_stop_signal(pid_t child)
{
    struct __ptrace_peeksiginfo_args first = {.nr = 1};
    siginfo_t pending;
    long count;
    while ((count = ptrace(PTRACE_PEEKSIGINFO, child, &first, &pending)) == 0)
        crew_nap();
    CHECK(count == 1);
}

static void stop_everywhere(void)
{
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(shared != MAP_FAILED);
    const pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0)
        be_stepped();
    unsigned depth = 0;
    for (; run_to_mark(child); depth++) {
        CHECK(ptrace(PTRACE_SETOPTIONS, child, NULL, (long)PTRACE_O_EXITKILL) == 0);
        while (!shared->has_begun)
            step(child);
        for (unsigned i = 0; i < depth; i++)
            step(child);
        shared->is_last_round = shared->has_ended;
        stage_advance(&shared->requested);
        await_stop_signal(child);
        CHECK(ptrace(PTRACE_CONT, child, NULL, NULL) == 0);
    }
    CHECK(depth > FEWEST_INSTRUCTIONS);
}

int main(void)
{
    store = store_plainly;
    collect = brink_collect_young;
    tap_case("a minor collection at each instruction", "nursery=256K,verify=1", stop_everywhere);
    collect = brink_collect;
    tap_case("a major collection at each instruction", "nursery=256K,verify=1", stop_everywhere);
    tap_case("a compaction at each instruction", "nursery=256K,major=compact,verify=1",
             stop_everywhere);
    store = store_atomically;
    collect = brink_collect_young;
    tap_case("a collection at each instruction of the atomic stores", "nursery=256K,verify=1",
             stop_everywhere);
    return tap_done();
}
