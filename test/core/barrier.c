/* The write barrier, for single pointers and in bulk. */
#include "tap.h"
#include "witness.h"

#include <stdlib.h>
#include <string.h>

enum { COUNT = 3000 };

typedef struct {
    uintptr_t number;
    node *pointer;
} entry;
BRINK_TYPE(entry, pointer);

static node *roots[COUNT];
BRINK_ROOT(roots);

static void collect_young_only(void)
{
    const uint64_t majors = stats_now().major_collections;
    clear_stack();
    brink_collect_young();
    make_garbage(2 * MIB);
    CHECK(stats_now().major_collections == majors);
}

static void old_to_young(void)
{
    witnesses_fill(roots, COUNT);
    collect_young_only();
    for (size_t round = 0; round < 3; round++) {
        for (size_t i = 0; i < COUNT; i++)
            BRINK_SET(roots[i]->right, witness_new(i + round));
        collect_young_only();
        size_t moved = 0;
        for (size_t i = 0; i < COUNT; i++) {
            CHECK(witness_is_whole(roots[i]->right, i + round));
            moved += witness_has_moved(roots[i]->right);
        }
        CHECK(moved >= COUNT - STALE_WORDS);
    }
}

static void target_pinned_for_a_while(void)
{
    node **slots = brink_new_pointers(COUNT);
    witnesses_fill(slots, COUNT);
    for (size_t i = 0; i < 200; i++)
        brink_pin(slots[i]);
    collect_young_only();
    collect_young_only();
    CHECK(witnesses_moved(slots, 200) == 0);
    for (size_t i = 0; i < 200; i++)
        brink_unpin(slots[i]);
    collect_young_only();
    CHECK(witnesses_moved(slots, COUNT) >= COUNT - STALE_WORDS);
}

static void any_lvalue_once(void)
{
    node *values[] = {witness_new(0), witness_new(1)};
    node *locals[2] = {NULL, NULL};
    node **allocated = malloc(sizeof(node *));
    size_t left = 0;
    size_t right = 0;
    BRINK_SET(locals[left++], values[right++]);
    CHECK(left == 1 && right == 1 && locals[0] == values[0] && locals[1] == NULL);
    CHECK(allocated != NULL);
    BRINK_SET(*allocated, values[1]);
    CHECK(*allocated == values[1]);
    BRINK_SET(roots[0], values[1]);
    free(allocated);
    collect_in_every_way();
    CHECK(witness_is_whole(roots[0], 1));
}

static void bounded_space(void)
{
    node *volatile *slots = brink_new_pointers(COUNT);
    node *young = witness_new(1);
    const struct brink_stats before = stats_now();
    const size_t resident = resident_bytes();
    for (size_t i = 0; i < 20000000; i++) {
        BRINK_SET(slots[i % 2], young);
        BRINK_SET(slots[i % 2], NULL);
    }
    BRINK_SET(slots[0], witness_new(2));
    CHECK(stats_now().heap_bytes <= before.heap_bytes + MIB && resident_bytes() <= resident + MIB);
    CHECK((stats_now().traps > before.traps) == BRINK_IMPL_TRAPPING);
    brink_collect_young();
    CHECK(stats_now().remembered_slots <= before.remembered_slots + STALE_WORDS);
    CHECK(witness_is_whole(slots[0], 2));
}

static void more_slots_than_the_buffer_holds(void)
{
    enum { SLOTS = 300000 };
    node **slots = brink_new_pointers(SLOTS);
    witnesses_fill(slots, SLOTS);
    collect_in_every_way();
    CHECK(witnesses_moved(slots, SLOTS) >= SLOTS - STALE_WORDS);
}

static entry entry_new(size_t id)
{
    node *witness = witness_new(id);
    return (entry){(uintptr_t)witness, witness};
}

static void check_bulk_store(void (*store)(entry *rows))
{
    entry *rows = BRINK_NEW_ARRAY(entry, COUNT + 1);
    store(rows);
    collect_young_only();
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i++) {
        CHECK(witness_is_whole(rows[i].pointer, i));
        CHECK(rows[i].number == ~(uintptr_t)rows[i].pointer->key);
        moved += witness_has_moved(rows[i].pointer);
    }
    CHECK(moved >= COUNT - STALE_WORDS);
}

static NOINLINE void assign_structs(entry *rows)
{
    for (size_t i = 0; i < COUNT; i++)
        BRINK_SET(rows[i], entry_new(i));
}

static NOINLINE void copy_then_remember(entry *rows)
{
    for (size_t i = 0; i < COUNT; i++) {
        const entry made = entry_new(i);
        memcpy(&rows[i], &made, sizeof made);
        brink_remember(&rows[i], sizeof made);
    }
}

/* The slots that end up with pointers are others than the ones that were stored to. */
static NOINLINE void copy_with_overlap(entry *rows)
{
    for (size_t i = 0; i < COUNT; i++) {
        BRINK_SET(rows[i + 1], entry_new(i));
        CHECK(brink_copy(&rows[i], &rows[i + 1], sizeof *rows) == &rows[i]);
        if (i % 100 == 99) {
            brink_copy(rows + 1, rows, (i + 1) * sizeof *rows);
            brink_copy(rows, rows + 1, (i + 1) * sizeof *rows);
        }
    }
}

static NOINLINE void copy_from_another_array(entry *rows)
{
    entry *source = BRINK_NEW_ARRAY(entry, COUNT);
    assign_structs(source);
    brink_copy(rows, source, COUNT * sizeof *rows);
}

static void bulk_stores(void)
{
    check_bulk_store(assign_structs);
    check_bulk_store(copy_then_remember);
    check_bulk_store(copy_with_overlap);
    check_bulk_store(copy_from_another_array);
}

static void copy_is_memmove(void)
{
    enum { BYTES = 64, REACH = 20 };
    unsigned char *heap = brink_new_fixed_bytes(BYTES);
    unsigned char model[BYTES];
    for (size_t to = 0; to < REACH; to++) {
        for (size_t from = 0; from < REACH; from++) {
            for (size_t bytes = 0; bytes < BYTES - REACH; bytes++) {
                for (size_t i = 0; i < BYTES; i++)
                    heap[i] = model[i] = (unsigned char)i;
                brink_copy(heap + to, heap + from, bytes);
                memmove(model + to, model + from, bytes);
                CHECK_THAT(memcmp(heap, model, BYTES) == 0, "%zu bytes, %zu to %zu", bytes, from,
                           to);
            }
        }
    }
}

static void atomic_stores(void)
{
    node **slots = brink_new_pointers(COUNT);
    for (size_t i = 0; i < COUNT; i += 2) {
        BRINK_SET_ATOMIC(slots[i], witness_new(i));
        node *expected = slots[i];
        CHECK(!BRINK_COMPARE_AND_SWAP(slots[i + 1], &expected, slots[i]) && expected == NULL);
        CHECK(BRINK_COMPARE_AND_SWAP(slots[i + 1], &expected, witness_new(i + 1)));
    }
    collect_young_only();
    CHECK(witnesses_moved(slots, COUNT) >= COUNT - STALE_WORDS);
}

int main(void)
{
    tap_case("an old object's young children are found and updated", "verify=1", old_to_young);
    tap_case("a slot stays remembered while its target is pinned", "verify=1",
             target_pinned_for_a_while);
    tap_case("BRINK_SET takes any lvalue, and evaluates once", "verify=1", any_lvalue_once);
    tap_case("a slot stored to without end costs bounded space", "", bounded_space);
    tap_case("a full store buffer loses nothing", "nursery=32M", more_slots_than_the_buffer_holds);
    tap_case("bulk stores update pointers, and not integers like them", "verify=1", bulk_stores);
    tap_case("brink_copy is memmove at every offset and overlap", "", copy_is_memmove);
    tap_case("atomic stores and swaps have the barrier", "verify=1", atomic_stores);
    return tap_done();
}
