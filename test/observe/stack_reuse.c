/* Reusing the last scan of a stack is right whoever writes to it and however control leaves it. */
#include "coroutine.h"
#include "crew.h"
#include "deep.h"

#include <execinfo.h>
#include <setjmp.h>
#include <string.h>
#include <unistd.h>

static void check_nothing_is_reused(void)
{
    CHECK(steady_root_bytes() > DEEP_BYTES);
}

static void reused(void)
{
    descend(DEEP_FRAMES, check_scan_is_reused);
}

static void not_reused(void)
{
    descend(DEEP_FRAMES, check_nothing_is_reused);
}

static void churn_at_depth(void)
{
    descend(DEEP_FRAMES, churn);
}

static trail *volatile *old_slot;
static void (*write_old_slot)(void);
static void (*await_reuse)(void) = check_scan_is_reused;
static void (*await_collections)(void) = collect_young_and_overwrite;

static NOINLINE void by_assignment(void)
{
    *old_slot = trail_new();
}

static NOINLINE void by_read(void)
{
    int ends[2];
    const trail *const fresh = trail_new();
    CHECK(pipe(ends) == 0 && write(ends[1], &fresh, sizeof(void *)) == sizeof(void *));
    CHECK(read(ends[0], (void *)(uintptr_t)old_slot, sizeof(void *)) == sizeof(void *));
}

static void assign_on_thread(size_t index)
{
    (void)index;
    by_assignment();
}

static void by_another_thread(void)
{
    crew_run(1, assign_on_thread);
}

static void write_from_bottom(void)
{
    await_reuse();
    write_old_slot();
    clear_stack();
    await_collections();
}

static void old_frame_is_written(void)
{
    trail *volatile slot = NULL;
    old_slot = &slot;
    for (int round = 0; round < 2; round++) {
        descend(DEEP_FRAMES, write_from_bottom);
        trail_check_moved(slot);
    }
    old_slot = NULL;
}

static jmp_buf top;

static void jump_to_top(void)
{
    check_scan_is_reused();
    longjmp(top, 1);
}

static void after_longjmp(void)
{
    if (setjmp(top) == 0)
        descend(DEEP_FRAMES, jump_to_top);
    check_new_frames_are_scanned();
}

static void after_returning(void)
{
    reused();
    check_new_frames_are_scanned();
}

/* The deep stack belongs to a thread or a coroutine, and the main thread collects at its request.
 */
static struct stage stage;
static struct coroutine *coroutine;

static void wait_for_main_thread(void)
{
    const unsigned asked = stage.reached + 1;
    stage_advance(&stage);
    stage_await(&stage, asked + 1);
}

static void write_on_thread(size_t index)
{
    (void)index;
    old_frame_is_written();
}

static void on_stopped_thread(void)
{
    struct crew crew;
    await_reuse = await_collections = wait_for_main_thread;
    crew_start(&crew, 1, write_on_thread);
    for (unsigned turn = 0; turn < 4; turn++) {
        stage_await(&stage, 2 * turn + 1);
        (turn % 2 == 0 ? check_scan_is_reused : collect_young_and_overwrite)();
        stage_advance(&stage);
    }
    crew_join(&crew);
}

static void yield(void)
{
    coroutine_yield(coroutine);
}

static void on_suspended_coroutine(void)
{
    await_reuse = await_collections = yield;
    coroutine = coroutine_new(old_frame_is_written, 2 * MIB);
    for (unsigned turn = 0; turn < 4; turn++) {
        coroutine_resume(coroutine);
        (turn % 2 == 0 ? check_scan_is_reused : collect_young_and_overwrite)();
    }
    coroutine_resume(coroutine);
    CHECK(old_slot == NULL);
}

static void compare_backtraces(void)
{
    enum { MOST = 2 * DEEP_FRAMES };
    static void *before[MOST], *after[MOST];
    const int count = backtrace(before, MOST);
    check_scan_is_reused();
    CHECK(count > DEEP_FRAMES && backtrace(after, MOST) == count);
    /* The innermost frames differ in where they call backtrace. */
    CHECK(memcmp(before + 2, after + 2, (size_t)(count - 2) * sizeof(void *)) == 0);
}

static void backtraces(void)
{
    descend(DEEP_FRAMES, compare_backtraces);
}

int main(void)
{
    tap_case("by default the scan of unchanged frames is reused", "", reused);
    tap_case("reuse can be turned off", "reuse_stack=0", not_reused);
    tap_case("a deep stack lasts through major collections", "", churn_at_depth);
    tap_case("a deep stack lasts through incremental cycles", "pause=1ms", churn_at_depth);
    write_old_slot = by_read;
    tap_case("read puts a young pointer in an old frame", "verify=1", old_frame_is_written);
    write_old_slot = by_another_thread;
    tap_case("another thread writes to an old frame", "verify=1", old_frame_is_written);
    write_old_slot = by_assignment;
    tap_case("a callee writes to an old frame", "verify=1", old_frame_is_written);
    tap_case("the same on a thread that others stop", "verify=1", on_stopped_thread);
    tap_case("the same on a suspended coroutine", "verify=1", on_suspended_coroutine);
    tap_case("frames are replaced after returns", "verify=1", after_returning);
    tap_case("frames are replaced after longjmp", "verify=1", after_longjmp);
    tap_case("backtraces are intact", "", backtraces);
    return tap_done();
}
