/* Objects that are born old in mid-cycle, and that a helper reaches before they are finished. */
#include "orchard.h"

#include "crew.h"

static node *far_end;
BRINK_ROOT(far_end);
static brink_weak *weak_holder, *weak_target;
BRINK_ROOT(weak_holder);
BRINK_ROOT(weak_target);

enum { LONG_WAY = 1000000 };

/* The holder is the last object that marking comes to. */
static NOINLINE void hide_holder(void)
{
    far_end = list_new(2);
    weak_holder = brink_weak_new(far_end);
    weak_target = brink_weak_new(far_end->left);
    for (size_t i = 0; i < LONG_WAY; i++) {
        node *next = BRINK_NEW(node);
        next->left = far_end;
        far_end = next;
    }
}

static NOINLINE void move_target_by_plain_store(void)
{
    const uint64_t before = stats_now().concurrent_bytes;
    node *holder = brink_weak_get(weak_holder);
    node *target = holder->left;
    BRINK_SET(holder->left, NULL);
    node *fresh = BRINK_NEW_OLD(node);
    BRINK_SET(holder->right, fresh);
    brink_hash(fresh);
    for (int naps = 0;
         naps < 1000 && stats_now().concurrent_bytes - before < LONG_WAY * sizeof(node) / 2; naps++)
        crew_nap();
    fresh->left = target;
}

static void plain_store_after_look_up(void)
{
    hide_holder();
    clear_stack();
    brink_collect();
    while (brink_idle(1000000))
        continue;
    for (const uint64_t steps = stats_now().incremental_steps;
         stats_now().incremental_steps == steps;)
        (void)BRINK_NEW_OLD(node);
    move_target_by_plain_store();
    clear_stack();
    while (brink_idle(1000000))
        continue;
    const node *holder = brink_weak_get(weak_holder);
    CHECK(brink_weak_get(weak_target) == holder->right->left);
}

enum { TURNS = 600, STRESS = 200 };

static brink_ephemeron **ephemerons;
static node *key;
static struct stage turns;

static NOINLINE void make_ephemeron(size_t index)
{
    BRINK_SET(ephemerons[index], brink_ephemeron_new(key, list_new(1)));
}

/* For every other turn, an ephemeron is this thread's newest object. */
static void make_in_turn(size_t unused)
{
    (void)unused;
    CHECK(brink_thread_attach() == 0);
    for (unsigned turn = 0; turn < TURNS; turn++) {
        stage_await(&turns, 2 * turn);
        if (turn % 2 == 0)
            make_ephemeron(turn / 2);
        else
            list_new(1);
        clear_stack();
        stage_advance(&turns);
    }
}

static void ephemeron_is_newest(void)
{
    struct crew crew;
    key = list_new(1);
    /* A small array would be young, and so be scanned as the cycle begins. */
    ephemerons = brink_new_pointers(8 * TURNS);
    orchard_plant(ORCHARD_LISTS * 3 / 4);
    brink_collect();
    CHECK(brink_init("stress=200,gc_threads=2") == 0);
    crew_start(&crew, 1, make_in_turn);
    for (unsigned turn = 0; turn < TURNS; turn++) {
        stage_await(&turns, 2 * turn + 1);
        list_new(STRESS);
        for (size_t i = 0; i <= turn / 2; i++)
            CHECK(list_is_whole(brink_ephemeron_value(ephemerons[i]), 1));
        clear_stack();
        stage_advance(&turns);
    }
    crew_join(&crew);
}

int main(void)
{
    tap_case("a plain store is seen, though the object has been looked up",
             "gc_threads=2,pause=1ms", plain_store_after_look_up);
    tap_case("an ephemeron is traced, though it was marked as a stopped thread's newest", "",
             ephemeron_is_newest);
    return tap_done();
}
