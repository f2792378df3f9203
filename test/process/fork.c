/* Forking while other threads use the heap. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 4, FORKS = 200 };

static struct stage stage;

static trail **trails;
BRINK_ROOT(trails);

static void replace_trails(size_t index)
{
    BRINK_SET(trails[index], trail_new());
    stage_advance(&stage);
    while (!stage_has_reached(&stage, THREADS + 1)) {
        for (int i = 0; i < 10; i++) {
            trail_check_whole(trails[index]);
            BRINK_SET(trails[index], trail_new());
        }
        crew_nap();
    }
}

static void check_in_child(void (*body)(void))
{
    int status;
    const pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        body();
        _exit(0);
    }
    CHECK(waitpid(child, &status, 0) == child);
    CHECK_THAT(status == 0, "the child's status is 0x%x", (unsigned)status);
}

static void collect_and_check_trails(void)
{
    const trail *mine = trail_new();
    collect_and_overwrite();
    for (size_t i = 0; i < THREADS; i++)
        trail_check_moved(trails[i]);
    trail_check_moved(mine);
}

static void churn_and_check_trails(void)
{
    churn();
    collect_and_check_trails();
}

static void fork_among_threads(void)
{
    struct crew crew;
    trails = brink_new_pointers(THREADS);
    crew_start(&crew, THREADS, replace_trails);
    stage_await(&stage, THREADS);
    for (int i = 0; i < FORKS; i++)
        check_in_child(i % 50 == 0 ? churn_and_check_trails : collect_and_check_trails);
    stage_advance(&stage);
    crew_join(&crew);
    CHECK(stats_now().minor_collections > 0);
    collect_and_check_trails();
}

static const trail *const *on_forking_stack;

static void churn_on_thread(size_t index)
{
    (void)index;
    churn();
}

static void collect_from_both_threads(void)
{
    collect_and_overwrite();
    crew_run(1, churn_on_thread);
    trail_check_moved(*on_forking_stack);
}

static void fork_with_local(size_t index)
{
    (void)index;
    const trail *const mine = trail_new();
    on_forking_stack = &mine;
    check_in_child(collect_from_both_threads);
    on_forking_stack = NULL;
}

static void fork_from_thread(void)
{
    make_garbage(KIB);
    crew_run(1, fork_with_local);
}

static void keep_local(void)
{
    const trail *mine = trail_new();
    churn();
    trail_check_moved(mine);
}

static void fork_unattached(size_t index)
{
    (void)index;
    check_in_child(keep_local);
}

static void fork_from_stranger(void)
{
    check_in_child(keep_local);
    make_garbage(KIB);
    crew_run(1, fork_unattached);
}

int main(void)
{
    tap_case("200 forks while four threads allocate", "nursery=256K", fork_among_threads);
    tap_case("a second thread forks, and its child starts threads", "", fork_from_thread);
    tap_case("a thread that is not attached forks", "", fork_from_stranger);
    return tap_done();
}
