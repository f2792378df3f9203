/* Blocking regions, which collections leave alone, and critical regions, which they wait for. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <poll.h>
#include <signal.h>
#include <unistd.h>

static struct stage stage;
static int pipe_ends[2];

/* SA_RESTART does not cover poll. */
static void *poll_pipe(void *result)
{
    stage_advance(&stage);
    CHECK(poll(&(struct pollfd){.fd = pipe_ends[0], .events = POLLIN}, 1, -1) == 1);
    return result;
}

static void block_with_trail(size_t index)
{
    const trail *mine = trail_new();
    CHECK(brink_call_blocking(poll_pipe, &index) == &index);
    trail_check_moved(mine);
}

static void collect_then_write(void)
{
    for (int round = 0; round < 20; round++) {
        collect_and_overwrite();
        crew_nap();
    }
    CHECK(write(pipe_ends[1], "", 1) == 1);
}

static void undisturbed(void)
{
    CHECK(pipe(pipe_ends) == 0);
    crew_disturb(&stage, block_with_trail, collect_then_write);
}

static void *identity(void *data)
{
    return data;
}

static void *block_again(void *data)
{
    return brink_call_blocking(identity, data);
}

static void come_and_go(size_t index)
{
    while (stats_now().minor_collections < 100) {
        const trail *mine = trail_new();
        for (int i = 0; i < 10; i++)
            CHECK(brink_call_blocking(block_again, &index) == &index);
        trail_check_whole(mine);
    }
}

static void entering_and_leaving(void)
{
    CHECK(brink_call_blocking(identity, &stage) == &stage);
    crew_run(3, come_and_go);
}

static void cancelled_while_blocking(void)
{
    struct crew crew;
    CHECK(pipe(pipe_ends) == 0);
    crew_start(&crew, 1, block_with_trail);
    stage_await(&stage, 1);
    CHECK(pthread_cancel(crew.members[0].thread) == 0);
    crew_join(&crew);
    collect_and_overwrite();
}

static void *collect_in_region(void *data)
{
    brink_collect();
    return data;
}

static void call_while_blocking(void)
{
    make_garbage(KIB);
    brink_call_blocking(collect_in_region, NULL);
}

static struct stage root_scans;

static void note_root_scan(brink_visitor *visitor, void *data)
{
    (void)visitor;
    (void)data;
    stage_advance(&root_scans);
}

static void linger_without_collection(void)
{
    for (int i = 0; i < 100; i++)
        crew_nap();
    CHECK(!stage_has_reached(&root_scans, 1));
}

/* Inside the region the trail's only pointer is hidden, and nothing may move or free it. */
static void hide_trail_in_region(size_t index)
{
    (void)index;
    const trail *volatile mine = trail_new();
    brink_critical_begin();
    brink_critical_begin();
    const volatile struct hidden hidden = hide(mine);
    mine = NULL;
    stage_advance(&stage);
    linger_without_collection();
    brink_critical_end();
    linger_without_collection();
    mine = (const trail *)~hidden.complement;
    brink_critical_end();
    stage_await(&stage, 2);
    trail_check_moved(mine);
}

static void critical_region(void)
{
    CHECK(brink_root_add_callback(note_root_scan, NULL) == 0);
    crew_disturb(&stage, hide_trail_in_region, collect_and_overwrite);
    CHECK(stage_has_reached(&root_scans, 1));
}

static node *holder;
BRINK_ROOT(holder);

static void store_in_region(void)
{
    holder = BRINK_NEW(node);
    collect_and_overwrite();
    node *lists[2] = {list_new(1), list_new(2)};
    brink_critical_begin();
    for (size_t i = 0; i < 200000; i++)
        BRINK_SET(holder->left, lists[i % 2]);
    brink_critical_end();
    collect_and_overwrite();
    CHECK(list_is_whole(holder->left, 2));
}

static void collect_in_critical_region(void)
{
    brink_critical_begin();
    brink_collect();
}

int main(void)
{
    tap_case("poll in a blocking region is not interrupted", "verify=1", undisturbed);
    tap_case("threads enter and leave blocking regions during collections", "nursery=64K,verify=1",
             entering_and_leaving);
    tap_case("a thread can be cancelled in a blocking region", "verify=1",
             cancelled_while_blocking);
    tap_case_dies("calling Brink in a blocking region is named", "", call_while_blocking, SIGABRT,
                  "inside brink_call_blocking");
    tap_case("a collection waits for the outermost critical region", "verify=1", critical_region);
    tap_case("the store buffer can overflow in a critical region", "verify=1", store_in_region);
    tap_case_dies("collecting in a critical region is named", "", collect_in_critical_region,
                  SIGABRT, "between brink_critical_begin and brink_critical_end");
    tap_case_dies("an unmatched end of a critical region is named", "", brink_critical_end, SIGABRT,
                  "has no brink_critical_begin");
    return tap_done();
}
