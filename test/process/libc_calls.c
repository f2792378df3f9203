/* Calls that make libc signal or stop every thread. */
#include "crew.h"
#include "heap.h"
#include "tap.h"

#include <sys/wait.h>
#include <unistd.h>

static struct stage finished;

/* libc has each thread change its own ids, in a handler that runs on the alternate stack. */
static void change_ids(size_t index)
{
    (void)index;
    while (!stage_has_reached(&finished, 1)) {
        CHECK(setgid(getgid()) == 0);
        crew_nap();
    }
}

static void setgid_during_traps(void)
{
    struct crew crew;
    crew_start(&crew, 1, change_ids);
    for (int round = 0; round < 10; round++)
        CHECK(list_is_whole(list_new(500000), 500000));
    stage_advance(&finished);
    crew_join(&crew);
    CHECK(stats_now().minor_collections > 0);
}

static void *fork_and_wait(void *child)
{
    int status = 0;
    *(pid_t *)child = fork();
    CHECK(*(pid_t *)child == 0 || (wait(&status) == *(pid_t *)child && status == 0));
    return NULL;
}

static void fork_while_blocking(void)
{
    const node *list = list_new(1000);
    pid_t child = -1;
    brink_call_blocking(fork_and_wait, &child);
    churn();
    CHECK(child >= 0 && list_is_whole(list, 1000));
}

int main(void)
{
    tap_case("another thread calls setgid during collections", "", setgid_during_traps);
    tap_case("fork in a blocking region, and both sides go on", "", fork_while_blocking);
    return tap_done();
}
