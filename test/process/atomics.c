/* BRINK_SET_ATOMIC and BRINK_COMPARE_AND_SWAP. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

enum { THREADS = 4, PUSHES = 20000 };

static node *anchor;
BRINK_ROOT(anchor);

/* An array this large is old from the start, and needs the barrier. */
static void make_old_anchor(void)
{
    anchor = BRINK_NEW_ARRAY(node, 1000);
}

static NOINLINE void swap_in_lists(void)
{
    node *first = list_new(10);
    node *expected = first;
    CHECK(!BRINK_COMPARE_AND_SWAP(anchor->left, &expected, first));
    CHECK(expected == NULL && anchor->left == NULL);
    CHECK(BRINK_COMPARE_AND_SWAP(anchor->left, &expected, first));
    CHECK(!BRINK_COMPARE_AND_SWAP(anchor->left, &expected, NULL) && expected == first);
    BRINK_SET_ATOMIC(anchor->right, list_new(20));
}

static void have_the_barrier(void)
{
    make_old_anchor();
    swap_in_lists();
    collect_and_overwrite();
    CHECK(list_is_whole(anchor->left, 10) && list_is_whole(anchor->right, 20));
    CHECK(stats_now().remembered_slots >= 2);
}

static void push_many(size_t index)
{
    for (long i = 0; i < PUSHES; i++) {
        node *fresh = BRINK_NEW(node);
        node *top = NULL;
        fresh->key = i * THREADS + (long)index;
        while (!BRINK_COMPARE_AND_SWAP(anchor->left, &top, fresh))
            fresh->left = top;
        make_garbage(128);
    }
}

static void lock_free_stack(void)
{
    long popped[THREADS] = {0};
    make_old_anchor();
    crew_run(THREADS, push_many);
    for (const node *at = anchor->left; at != NULL; at = at->left)
        CHECK(at->key / THREADS == PUSHES - ++popped[at->key % THREADS]);
    for (size_t i = 0; i < THREADS; i++)
        CHECK(popped[i] == PUSHES);
    CHECK(stats_now().minor_collections > 10 && stats_now().promoted_bytes > MIB);
}

static void publish_or_read(size_t index)
{
    CHECK(brink_thread_attach() == 0);
    while (stats_now().minor_collections < 30) {
        for (int i = 0; i < 100; i++) {
            if (index == 0)
                BRINK_SET_ATOMIC(anchor->left, list_new(50));
            CHECK(list_is_whole(__atomic_load_n(&anchor->left, __ATOMIC_ACQUIRE), 50));
        }
    }
}

static void publishing(void)
{
    make_old_anchor();
    BRINK_SET(anchor->left, list_new(50));
    crew_run(2, publish_or_read);
}

int main(void)
{
    tap_case("the atomic stores store, report and remember", "verify=1", have_the_barrier);
    tap_case("a lock-free stack loses no push", "nursery=256K", lock_free_stack);
    tap_case("a reader sees only whole lists", "nursery=256K,verify=1", publishing);
    return tap_done();
}
