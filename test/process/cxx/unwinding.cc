/* Linking Brink changes neither exceptions nor cancellation. */
#include "cxx.h"

#include <cstring>
#include <dlfcn.h>
#include <new>
#include <unistd.h>

enum { DEPTH = 10 };

static stage destroyed;
static stage waiting;

struct guard {
    const trail *mine = trail_new();

    ~guard()
    {
        trail_check_whole(mine);
        stage_advance(&destroyed);
    }
};

static NOINLINE void nest(int depth, void (*innermost)())
{
    const guard held;
    make_garbage(MIB);
    if (depth > 1)
        nest(depth - 1, innermost);
    else
        innermost();
}

template <class Exception> static void check_caught(void (*innermost)())
{
    const trail *mine = trail_new();
    try {
        nest(DEPTH, innermost);
        CHECK_THAT(false, "nothing was thrown");
    } catch (const Exception &) {
        CHECK(destroyed.reached == DEPTH);
    }
    collect_and_overwrite();
    trail_check_moved(mine);
}

static void exceptions()
{
    check_caught<int>([] { throw 1; });
    check_traps_fired();
}

static void from_blocking_region()
{
    check_caught<int>([] { brink_call_blocking([](void *) -> void * { throw 1; }, nullptr); });
}

static void from_out_of_memory_handler()
{
    brink_on_out_of_memory([](size_t, void *) -> bool { throw std::bad_alloc(); }, nullptr);
    check_caught<std::bad_alloc>([] { brink_new_bytes(64 * MIB); });
}

static void wait_for_ever()
{
    stage_advance(&waiting);
    for (;;)
        pause();
}

static void cancellation()
{
    crew one;
    crew_start(&one, 1, [](size_t) { nest(DEPTH, wait_for_ever); });
    stage_await(&waiting, 1);
    collect_and_overwrite();
    CHECK(pthread_cancel(one.members[0].thread) == 0);
    crew_join(&one);
    CHECK(destroyed.reached == DEPTH);
    collect_and_overwrite();
}

static void thread_exit()
{
    crew_run(1, [](size_t) { nest(DEPTH, [] { pthread_exit(nullptr); }); });
    CHECK(destroyed.reached == DEPTH);
    collect_and_overwrite();
}

static void usual_unwinder()
{
    Dl_info found;
    churn();
    CHECK(dladdr(dlsym(RTLD_DEFAULT, "_Unwind_RaiseException"), &found) != 0);
    CHECK_THAT(std::strstr(found.dli_fname, "libgcc_s") != nullptr, "%s", found.dli_fname);
}

int main()
{
    /* Sampling stacks makes Brink load libunwind. */
    static const char *const modes[] = {"", "profile_stacks=/dev/null"};
    for (const char *options : modes) {
        tap_case("exceptions run destructors", options, exceptions);
        tap_case("pthread_cancel runs destructors", options, cancellation);
        tap_case("pthread_exit runs destructors", options, thread_exit);
        tap_case("the program's unwinder is libgcc's", options, usual_unwinder);
    }
    tap_case("an exception can leave a blocking region", "", from_blocking_region);
    tap_case("the out-of-memory handler can throw", "heap_limit=32M", from_out_of_memory_handler);
    return tap_done();
}
