/* Threads share one heap, and are stopped whatever they are doing. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <stdlib.h>

static struct stage stage;

static void compute(size_t index)
{
    (void)index;
    const trail *mine = trail_new();
    stage_advance(&stage);
    while (__atomic_load_n(&stage.reached, __ATOMIC_RELAXED) < 2)
        continue;
    trail_check_moved(mine);
}

static void computing(void)
{
    crew_disturb(&stage, compute, churn);
    check_traps_fired();
}

static pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;

static void wait_at_gate(size_t index)
{
    (void)index;
    const trail *mine = trail_new();
    stage_advance(&stage);
    CHECK(pthread_mutex_lock(&gate) == 0 && pthread_mutex_unlock(&gate) == 0);
    trail_check_moved(mine);
}

static void churn_then_open_gate(void)
{
    churn();
    CHECK(pthread_mutex_unlock(&gate) == 0);
}

static void blocked(void)
{
    CHECK(pthread_mutex_lock(&gate) == 0);
    crew_disturb(&stage, wait_at_gate, churn_then_open_gate);
}

static void collect_until_told(size_t index)
{
    (void)index;
    for (unsigned round = 0; !stage_has_reached(&stage, 1); round++) {
        (round % 8 == 0 ? brink_collect : brink_collect_young)();
        crew_nap();
    }
}

static void live_briefly(size_t index)
{
    if (index % 2 == 0)
        CHECK(brink_thread_attach() == 0);
    const trail *mine = trail_new();
    make_garbage(32 * KIB);
    trail_check_whole(mine);
    if (index == 0)
        brink_thread_detach();
    if (index == 1)
        pthread_exit(NULL);
}

static void starting_and_exiting(void)
{
    struct crew collector;
    crew_start(&collector, 1, collect_until_told);
    for (int round = 0; round < 100 || stats_now().minor_collections < 100; round++)
        crew_run(4, live_briefly);
    stage_advance(&stage);
    crew_join(&collector);
}

static void use_heap_in_destructor(void *pinned)
{
    collect_and_overwrite();
    trail_check_moved(pinned);
    brink_unpin(pinned);
    stage_advance(&stage);
}

static void leave_destructor(size_t index)
{
    (void)index;
    pthread_key_t key;
    const trail *mine = trail_new();
    brink_pin(mine);
    CHECK(pthread_key_create(&key, use_heap_in_destructor) == 0);
    CHECK(pthread_setspecific(key, mine) == 0);
}

static void destructors(void)
{
    crew_run(1, leave_destructor);
    CHECK(stage_has_reached(&stage, 1));
    collect_and_overwrite();
}

static void outlive_main(size_t index)
{
    (void)index;
    const trail *mine = trail_new();
    stage_await(&stage, 1);
    churn();
    trail_check_moved(mine);
    exit(EXIT_SUCCESS);
}

static void main_exits_first(void)
{
    static struct crew crew;
    make_garbage(KIB);
    crew_start(&crew, 1, outlive_main);
    stage_advance(&stage);
    pthread_exit(NULL);
}

enum { SLOTS = 64, STORERS = 3 };
static trail **shared_table;
BRINK_ROOT(shared_table);

/* An array this large is old from the start. */
static void make_old_table(void)
{
    shared_table = brink_new_pointers(1000);
}

static void store_and_check(size_t index)
{
    /* A thread that starts after the others have finished still fills its slots. */
    do {
        for (size_t slot = index; slot < SLOTS; slot += STORERS) {
            if (shared_table[slot] != NULL)
                trail_check_whole(shared_table[slot]);
            BRINK_SET(shared_table[slot], trail_new());
        }
    } while (stats_now().minor_collections < 60);
}

static void allocating_and_storing(void)
{
    make_old_table();
    crew_run(STORERS, store_and_check);
    collect_and_overwrite();
    for (size_t slot = 0; slot < SLOTS; slot++)
        trail_check_moved(shared_table[slot]);
    CHECK(stats_now().remembered_slots > 0);
    check_traps_fired();
}

/* The two take turns, so objects from a shared pointer would alternate. */
static void allocate_in_turn(size_t index)
{
    enum { TURNS = 20 };
    const char *previous = (const char *)BRINK_NEW(node);
    for (unsigned turn = 0; turn < TURNS; turn++) {
        stage_await(&stage, 2 * turn + (unsigned)index);
        const char *next = (const char *)BRINK_NEW(node);
        CHECK(next > previous && next < previous + 2 * sizeof(node));
        previous = next;
        stage_advance(&stage);
    }
}

static void own_segments(void)
{
    crew_run(2, allocate_in_turn);
}

static void be_one_of_many(size_t index)
{
    (void)index;
    const trail *mine = trail_new();
    stage_advance(&stage);
    stage_await(&stage, CREW_MAX_THREADS);
    for (int round = 0; round < 8; round++) {
        make_garbage(MIB);
        const uint64_t heap_bytes = stats_now().heap_bytes;
        CHECK_THAT(heap_bytes <= 64 * MIB, "the heap has %zu MiB", (size_t)heap_bytes / MIB);
    }
    trail_check_whole(mine);
}

static void many_threads(void)
{
    crew_run(CREW_MAX_THREADS, be_one_of_many);
    CHECK(stats_now().allocated_bytes >= 500 * MIB);
}

static void reattaching(void)
{
    static trail *kept;
    kept = trail_new();
    brink_thread_detach();
    brink_thread_detach();
    collect_and_overwrite();
    CHECK(brink_thread_attach() == 0 && brink_thread_attach() == 0);
    trail_check_moved(kept);
}

static trail *handed_over;
BRINK_ROOT(handed_over);

/* Its first contact with Brink is a barrier. */
static void store_unattached(size_t index)
{
    (void)index;
    BRINK_SET(shared_table[0], handed_over);
    handed_over = NULL;
}

static void barrier_attaches(void)
{
    make_old_table();
    handed_over = trail_new();
    crew_run(1, store_unattached);
    collect_and_overwrite();
    trail_check_moved(shared_table[0]);
}

int main(void)
{
    tap_case("a thread that only computes is stopped", "", computing);
    tap_case("a thread that waits for a lock is stopped", "", blocked);
    tap_case("threads start and exit during collections", "verify=1", starting_and_exiting);
    tap_case("a thread's destructors can use the heap", "verify=1", destructors);
    tap_case("the main thread can exit first", "", main_exits_first);
    tap_case("threads allocate and store while others collect", "nursery=256K,verify=1",
             allocating_and_storing);
    tap_case("threads allocate and store while others collect", "stress=3000,verify=1",
             allocating_and_storing);
    tap_case("each thread allocates in a segment of its own", "", own_segments);
    tap_case("64 threads allocate 512 MiB in at most 64 MiB", "", many_threads);
    tap_case("64 threads allocate 512 MiB within a limit", "heap_limit=32M", many_threads);
    tap_case("a thread can detach and attach again", "verify=1", reattaching);
    tap_case("a barrier on a thread that never allocated counts", "verify=1", barrier_attaches);
    return tap_done();
}
