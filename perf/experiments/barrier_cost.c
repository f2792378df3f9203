/* barrier_cost CASE COUNT: makes COUNT stores of one kind, then collects the young generation, so
 * that the time includes what is later done with the remembered slots. */
#include "list.h"

enum { MANY_SLOTS = 1 << 20, FEW_SLOTS = 256 };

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

int main(int argc, char **argv)
{
    cell **const old_slots = brink_new_pointers(MANY_SLOTS);
    old_cell = BRINK_NEW_OLD(cell);
    brink_collect();
    cell **const young_slots = brink_new_pointers(FEW_SLOTS);
    cell *const young_cell = cons(0, NULL);
    cell *stack_slots[FEW_SLOTS];

    const struct {
        const char *name;
        void (*store)(cell **slots, size_t mask, cell *value, size_t count);
        cell **slots;
        size_t slot_count;
        cell *value;
    } cases[] = {
        {"plain", store_plainly, young_slots, FEW_SLOTS, young_cell},
        {"young_slot", store_with_barrier, young_slots, FEW_SLOTS, young_cell},
        {"null_value", store_with_barrier, old_slots, FEW_SLOTS, NULL},
        {"old_value", store_with_barrier, old_slots, FEW_SLOTS, old_cell},
        {"same_slot", store_with_barrier, old_slots, 1, young_cell},
        {"many_slots", store_with_barrier, old_slots, MANY_SLOTS, young_cell},
        {"outside_heap", store_with_barrier, stack_slots, FEW_SLOTS, young_cell},
    };
    const char *const name = text_argument(argc, argv, 1);
    for (size_t i = 0; i < LENGTH(cases); i++) {
        if (strcmp(name, cases[i].name) != 0)
            continue;
        const uint64_t start_ns = now_ns();
        cases[i].store(cases[i].slots, cases[i].slot_count - 1, cases[i].value,
                       count_argument(argc, argv, 2, 1));
        brink_collect_young();
        print_figure("loop_ns", now_ns() - start_ns);
        return 0;
    }
    die("unknown case", name);
}
