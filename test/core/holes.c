/* Pins that come and go break the nursery up, and allocation goes on in the holes between them. */
#include "crew.h"
#include "heap.h"
#include "tap.h"

enum { SLOTS = 256, ROUNDS = 1200, THREADS = 3 };
#define GARBAGE_BYTES (96 * KIB)

static node *volatile pinned[THREADS][SLOTS];

static void rotate_pins(size_t thread)
{
    struct hidden places[SLOTS] = {{0}};
    for (size_t round = 0; round < ROUNDS; round++) {
        const size_t slot = round * 37 % SLOTS;
        const node *old = pinned[thread][slot];
        CHECK(old == NULL || (is_at(old, places[slot]) && list_is_whole(old->right, 3)));
        node *held = BRINK_NEW(node);
        held->right = list_new(3);
        pinned[thread][slot] = held;
        places[slot] = hide(held);
        make_garbage(GARBAGE_BYTES);
    }
}

static void holes_are_used_and_counted(void)
{
    const size_t cell = sizeof(node) + 8;
    rotate_pins(0);
    const struct brink_stats stats = stats_now();
    CHECK(stats.allocated_bytes == ROUNDS * (GARBAGE_BYTES + 4 * cell));
    CHECK_THAT(stats.traps > 4 * (stats.minor_collections + stats.major_collections),
               "%zu traps, so few holes were used", (size_t)stats.traps);
    CHECK(stats.heap_bytes < 32 * MIB);
}

static void holes_on_threads(void)
{
    crew_run(THREADS, rotate_pins);
    CHECK(stats_now().minor_collections > 10);
}

static node **volatile table;

static void fill_table(size_t index)
{
    (void)index;
    CHECK(brink_thread_attach() == 0);
    for (size_t i = 0; i < SLOTS; i++)
        BRINK_SET(table[i], list_new(1));
    clear_stack();
    brink_collect_young();
    CHECK_THAT(stats_now().pinned_objects < SLOTS / 4, "%zu objects are pinned",
               (size_t)stats_now().pinned_objects);
}

static void a_sleepers_newest_object_pins_nothing(void)
{
    table = brink_new_pointers(SLOTS);
    crew_run(1, fill_table);
    for (size_t i = 0; i < SLOTS; i++)
        CHECK(list_is_whole(table[i], 1));
}

int main(void)
{
    tap_case("runs grow over survivors", "verify=1", holes_are_used_and_counted);
    tap_case("runs grow over survivors on threads", "verify=1", holes_on_threads);
    tap_case("what a sleeping thread's newest object points at can move", "verify=1",
             a_sleepers_newest_object_pins_nothing);
    return tap_done();
}
