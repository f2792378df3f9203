/* Finalizers run once each, and only when the program asks. */
#include "crew.h"
#include "regimes.h"

enum { COUNT = 1000 };

static node *roots[COUNT];
BRINK_ROOT(roots);
static unsigned runs[COUNT];

static size_t id_of(const node *witness)
{
    const size_t id = (size_t)witness->left->key;
    CHECK(id < COUNT);
    return id;
}

static void count_run(void *object, void *data)
{
    const size_t id = id_of(object);
    CHECK(data == NULL || witness_is_whole(data, COUNT + id));
    __atomic_add_fetch(&runs[id], 1, __ATOMIC_RELAXED);
}

static NOINLINE void make_finalizable(void (*finalizer)(void *object, void *data))
{
    witnesses_fill(roots, COUNT);
    for (size_t i = 0; i < COUNT; i++)
        brink_finalize(roots[i], finalizer, regime_keep(witness_new(COUNT + i)));
}

static void drop(size_t first, size_t step)
{
    for (size_t i = first; i < COUNT; i += step)
        roots[i] = NULL;
    regime_collect();
}

/* Checks that none has run more than `times`, and that about `expected` have run so often. */
static void check_runs(unsigned times, size_t expected)
{
    size_t count = 0;
    for (size_t i = 0; i < COUNT; i++) {
        CHECK(runs[i] <= times);
        count += runs[i] == times;
    }
    CHECK_THAT(count <= expected && count + STALE_WORDS >= expected, "%zu of %zu ran", count,
               expected);
}

static void once_and_on_request(void)
{
    make_finalizable(count_run);
    drop(0, 2);
    regime_collect();
    check_runs(0, COUNT);
    const size_t ran = brink_run_finalizers();
    CHECK(ran <= COUNT / 2 && ran >= COUNT / 2 - STALE_WORDS);
    for (size_t i = 1; i < COUNT; i += 2)
        CHECK(runs[i] == 0 && witness_is_whole(roots[i], i));
    drop(1, 2);
    brink_run_finalizers();
    check_runs(1, COUNT);
}

static void must_not_run(void *object, void *data)
{
    tap_fail(__FILE__, __LINE__, "a replaced finalizer ran on %p with %p", object, data);
}

static void replaced_and_removed(void)
{
    make_finalizable(must_not_run);
    regime_collect();
    for (size_t i = 0; i < COUNT; i++)
        brink_finalize(roots[i], i % 2 == 0 ? count_run : NULL, NULL);
    drop(0, 1);
    brink_run_finalizers();
    check_runs(1, COUNT / 2);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void lock_and_allocate(void *object, void *data)
{
    CHECK(pthread_mutex_lock(&mutex) == 0);
    CHECK(list_is_whole(list_new(100), 100));
    if (id_of(object) % 250 == 0)
        brink_collect();
    count_run(object, data);
    CHECK(pthread_mutex_unlock(&mutex) == 0);
}

static void run_finalizers(size_t index)
{
    (void)index;
    brink_run_finalizers();
}

static void locks_and_allocation(void)
{
    struct crew crew;
    CHECK(pthread_mutex_lock(&mutex) == 0);
    make_finalizable(lock_and_allocate);
    drop(0, 1);
    crew_start(&crew, 2, run_finalizers);
    regime_collect();
    CHECK(pthread_mutex_unlock(&mutex) == 0);
    crew_join(&crew);
    check_runs(1, COUNT);
}

static void resurrect(void *object, void *data)
{
    count_run(object, data);
    roots[id_of(object)] = object;
}

static void resurrection(void)
{
    make_finalizable(resurrect);
    drop(0, 1);
    brink_run_finalizers();
    regime_collect();
    check_runs(1, COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        CHECK(runs[i] == 0 || witness_is_whole(roots[i], i));
        if (i % 2 == 0 && runs[i] == 1)
            brink_finalize(roots[i], count_run, NULL);
    }
    drop(0, 1);
    brink_run_finalizers();
    check_runs(2, COUNT / 2);
}

static void look_at_partner(void *object, void *data)
{
    const node *self = object;
    CHECK(witness_is_whole(self->right, id_of(self) ^ 1) && self->right->right == self);
    count_run(object, data);
}

static void cycles(void)
{
    make_finalizable(look_at_partner);
    for (size_t i = 0; i < COUNT; i++)
        BRINK_SET(roots[i]->right, roots[i ^ 1]);
    drop(0, 1);
    brink_run_finalizers();
    check_runs(1, COUNT);
}

static void finalized_objects_are_freed(void)
{
    static brink_weak *weaks[COUNT];
    make_finalizable(count_run);
    for (size_t i = 0; i < COUNT; i++) {
        BRINK_SET(roots[i]->right, (node *)brink_new_bytes(20000));
        weaks[i] = brink_weak_new(roots[i]);
    }
    drop(0, 1);
    CHECK(stats_now().live_bytes >= COUNT * (size_t)20000);
    brink_run_finalizers();
    for (size_t i = 0; i < COUNT; i++)
        CHECK(runs[i] == 0 || brink_weak_get(weaks[i]) == NULL);
    regime_collect();
    CHECK(stats_now().live_bytes < COUNT * (size_t)10000);
}

int main(void)
{
    regimes_case("each runs once, on request, with its data", once_and_on_request);
    regimes_case("one can be replaced or removed", replaced_and_removed);
    regimes_case("they may allocate, and take the allocating thread's lock", locks_and_allocation);
    regimes_case("an object may come back, and be finalized anew", resurrection);
    regimes_case("all in a cycle run, and see each other whole", cycles);
    regimes_case("weak references are cleared first, and memory freed after",
                 finalized_objects_are_freed);
    return tap_done();
}
