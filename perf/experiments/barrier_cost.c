/* barrier_cost CASE COUNT: makes COUNT stores of one kind, in rounds. A minor collection ends each
 * round, so that the time includes what is done with the remembered slots. */
#include "list.h"

enum { ROUND_STORES = 1 << 16, FEW_SLOTS = 256 };

static cell *old_cell;
BRINK_ROOT(old_cell);

NOINLINE static void store_plainly(cell **slots, size_t mask, cell *value, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        ESCAPE(value);
        slots[i & mask] = value;
    }
}

NOINLINE static void store_with_barrier(cell **slots, size_t mask, cell *value, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        ESCAPE(value);
        BRINK_SET(slots[i & mask], value);
    }
}

static void run_round(const char *name, cell **old_slots, size_t count)
{
    cell **const young_slots = brink_new_pointers(FEW_SLOTS);
    cell *const young_cell = cons(0, NULL);
    cell *stack_slots[FEW_SLOTS];
    if (strcmp(name, "plain") == 0)
        store_plainly(young_slots, FEW_SLOTS - 1, young_cell, count);
    else if (strcmp(name, "young_slot") == 0)
        store_with_barrier(young_slots, FEW_SLOTS - 1, young_cell, count);
    else if (strcmp(name, "null_value") == 0)
        store_with_barrier(old_slots, FEW_SLOTS - 1, NULL, count);
    else if (strcmp(name, "old_value") == 0)
        store_with_barrier(old_slots, FEW_SLOTS - 1, old_cell, count);
    else if (strcmp(name, "same_slot") == 0)
        store_with_barrier(old_slots, 0, young_cell, count);
    else if (strcmp(name, "many_slots") == 0)
        store_with_barrier(old_slots, ROUND_STORES - 1, young_cell, count);
    else if (strcmp(name, "outside_heap") == 0)
        store_with_barrier(stack_slots, FEW_SLOTS - 1, young_cell, count);
    else
        die("unknown case", name);
}

int main(int argc, char **argv)
{
    const char *const name = text_argument(argc, argv, 1);
    cell **const old_slots = brink_new_pointers(ROUND_STORES);
    old_cell = BRINK_NEW_OLD(cell);
    brink_collect();

    const uint64_t start_ns = now_ns();
    for (size_t left = count_argument(argc, argv, 2, 1); left > 0;) {
        const size_t count = left < ROUND_STORES ? left : ROUND_STORES;
        run_round(name, old_slots, count);
        brink_collect_young();
        left -= count;
    }
    print_figure("loop_ns", now_ns() - start_ns);
    return 0;
}
