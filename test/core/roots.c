/* Ambiguous roots pin what they point at. Precise roots are updated. */
#include "tap.h"
#include "witness.h"

#include <stdlib.h>

#if BRINK_IMPL_TRAPPING
#include "expected.h"
#endif

enum { COUNT = 300 };

static node *globals[COUNT];
static _Thread_local node *thread_locals[COUNT];
static node *precise[COUNT];
BRINK_ROOT(precise);

/* Once while they are young, and once when they are old and have garbage between them. */
static void check_pinned_by(node **slots)
{
    witnesses_fill(slots, COUNT);
    collect_in_every_way();
    CHECK(witnesses_moved(slots, COUNT) == 0);

    witnesses_fill(precise, COUNT);
    clear_stack();
    brink_collect_young();
    for (size_t i = 0; i < COUNT; i++) {
        slots[i] = precise[i];
        precise[i] = NULL;
        witness_note_address(slots[i]);
    }
    collect_in_every_way();
    churn();
    CHECK(witnesses_moved(slots, COUNT) == 0);
}

static void on_stack(void)
{
    node *locals[COUNT];
    check_pinned_by(locals);
}

static void in_globals(void)
{
    check_pinned_by(globals);
}

static void in_thread_locals(void)
{
    check_pinned_by(thread_locals);
}

/* gcc assumes that no callee touches a static whose address is never taken. */
static void in_unaddressed_static(void)
{
    static node *only;
    only = witness_new(7);
    collect_in_every_way();
    CHECK(witness_is_whole(only, 7) && !witness_has_moved(only));
}

/* Up to one past the end. The optimiser may also keep only the header's address, but it knows that
 * only of an object that it has just allocated. */
static ptrdiff_t offset_for(size_t i, bool is_old)
{
    const size_t header = is_old ? 0 : 8;
    return (ptrdiff_t)(i % (header + sizeof(node) + 1)) - (ptrdiff_t)header;
}

static void interior_pointers(void)
{
    static char *volatile inside[COUNT];
    for (int is_old = 0; is_old < 2; is_old++) {
        witnesses_fill(precise, COUNT);
        if (is_old)
            brink_collect_young();
        for (size_t i = 0; i < COUNT; i++) {
            witness_note_address(precise[i]);
            inside[i] = (char *)precise[i] + offset_for(i, is_old);
            precise[i] = NULL;
        }
        collect_in_every_way();
        for (size_t i = 0; i < COUNT; i++) {
            const node *witness = (const node *)(inside[i] - offset_for(i, is_old));
            CHECK(witness_is_whole(witness, i) && !witness_has_moved(witness));
        }
    }
}

static NOINLINE node **end_of_large_array(size_t length)
{
    node **slots = brink_new_pointers(length);
    witnesses_fill(slots, COUNT);
    return slots + length;
}

static void far_into_large_object(void)
{
    node **volatile middle = end_of_large_array(100000) - 30000;
    node **volatile end = end_of_large_array(50000);
    collect_in_every_way();
    CHECK(witnesses_moved(middle - 70000, COUNT) >= COUNT - STALE_WORDS);
    CHECK(witnesses_moved(end - 50000, COUNT) >= COUNT - STALE_WORDS);
}

static void pins_are_single_objects(void)
{
    witnesses_fill(precise, COUNT);
    for (size_t i = 0; i < COUNT; i += 2)
        globals[i] = precise[i];
    BRINK_KEEP_ALIVE(globals);
    collect_in_every_way();
    const size_t moved = witnesses_moved(precise, COUNT);
    CHECK(moved <= COUNT / 2 && moved >= COUNT / 2 - STALE_WORDS);
}

/* Both are leaves, so each collection finds them at a trap. Here the pointer is in a register, or
 * in the red zone where there is one. */
#define ALLOCATE_A_WHILE(each_time)       \
    for (size_t i = 0; i < 500000; i++) { \
        BRINK_NEW(node)->key = -1;        \
        each_time;                        \
    }

static NOINLINE node *hold_in_register(void)
{
    node *witness = precise[0];
    precise[0] = NULL;
    ALLOCATE_A_WHILE(__asm__ volatile("" : "+r"(witness)))
    return witness;
}

static NOINLINE node *hold_in_red_zone(void)
{
    node *volatile witness = precise[0];
    precise[0] = NULL;
    ALLOCATE_A_WHILE((void)0)
    return witness;
}

static void check_held_by(node *(*hold)(void))
{
    witnesses_fill(precise, 1);
    clear_stack();
    const struct brink_stats before = stats_now();
    const node *witness = hold();
    CHECK(stats_now().minor_collections > before.minor_collections);
    CHECK((stats_now().traps > before.traps) == BRINK_IMPL_TRAPPING);
    CHECK(witness_is_whole(witness, 0) && !witness_has_moved(witness));
}

static void in_register(void)
{
    check_held_by(hold_in_register);
}

static void in_red_zone(void)
{
    check_held_by(hold_in_red_zone);
}

#if BRINK_IMPL_TRAPPING
static NOINLINE node *hold_in_vector(void)
{
    union {
        node *pointer;
        double real;
    } bits = {precise[0]};
    precise[0] = NULL;
    double real = bits.real;
    ALLOCATE_A_WHILE(ARCH_HOLD_IN_VECTOR(real))
    bits.real = real;
    return bits.pointer;
}

static void in_vector_register(void)
{
    check_held_by(hold_in_vector);
}
#endif

static void check_updated(node **slots)
{
    witnesses_fill(slots, COUNT);
    collect_in_every_way();
    CHECK(witnesses_moved(slots, COUNT) >= COUNT - STALE_WORDS);
}

static void declared_roots(void)
{
    check_updated(precise);
}

static void added_roots(void)
{
    node *locals[COUNT] = {NULL};
    node **allocated = calloc(COUNT, sizeof(node *));
    node **const places[] = {allocated, globals};
    for (size_t i = 0; i < 2; i++) {
        CHECK(brink_root_add(places[i], COUNT) == 0);
        check_updated(places[i]);
    }
    CHECK(brink_root_add(locals, COUNT) == 0);
    witnesses_fill(locals, COUNT);
    collect_in_every_way();
    witnesses_moved(locals, COUNT);
    CHECK(brink_root_remove(locals) == 0 && brink_root_remove(globals) == 0);
    check_pinned_by(globals);

    allocated[0] = list_new(100000);
    brink_collect();
    const uint64_t live = stats_now().live_bytes;
    CHECK(brink_root_remove(allocated) == 0);
    clear_stack();
    brink_collect();
    CHECK(stats_now().live_bytes < live / 2);
    free(allocated);
}

static void counted_pins(void)
{
    node **lent = calloc(COUNT, sizeof(node *));
    CHECK(lent != NULL);
    for (size_t i = 0; i < COUNT; i++) {
        lent[i] = witness_new(i);
        brink_pin(lent[i]);
        brink_pin(&lent[i]->key);
    }
    for (int pins = 2; pins > 0; pins--) {
        collect_in_every_way();
        CHECK(witnesses_moved(lent, COUNT) == 0);
        for (size_t i = 0; i < COUNT; i++) {
            precise[i] = pins == 1 ? lent[i] : NULL;
            brink_unpin(lent[i]);
        }
    }
    collect_in_every_way();
    CHECK(witnesses_moved(precise, COUNT) >= COUNT - STALE_WORDS);
    brink_pin(NULL);
    brink_pin(lent);
    brink_unpin(lent);
    free(lent);
}

static NOINLINE void note_addresses_of_garbage(struct hidden *places)
{
    for (size_t i = 0; i < COUNT; i++)
        places[i] = hide(list_new(100));
}

static void stale_words(void)
{
    static struct hidden places[COUNT];
    note_addresses_of_garbage(places);
    clear_stack();
    brink_collect();
    const uint64_t live = stats_now().live_bytes;
    for (size_t i = 0; i < COUNT; i++)
        globals[i] = (node *)~places[i].complement;
    BRINK_KEEP_ALIVE(globals);
    brink_collect();
    CHECK(stats_now().live_bytes <= live && stats_now().pinned_objects <= STALE_WORDS);
}

int main(void)
{
    const char *const strict = "verify=1,stress=50000";
    tap_case("locals pin", strict, on_stack);
    tap_case("globals pin", strict, in_globals);
    tap_case("thread-locals pin", strict, in_thread_locals);
    tap_case("a static whose address is never taken pins", strict, in_unaddressed_static);
    tap_case("a pointer to any byte, the header or the end pins", strict, interior_pointers);
    tap_case("a pointer far into a large object holds it", strict, far_into_large_object);
    tap_case("a pin does not hold its neighbours in place", strict, pins_are_single_objects);
    tap_case("a register pins at a trap", strict, in_register);
    tap_case("the red zone pins at a trap", strict, in_red_zone);
#if BRINK_IMPL_TRAPPING
    tap_case("a vector register pins at a trap", strict, in_vector_register);
#endif
    tap_case("BRINK_ROOT is updated and does not pin", strict, declared_roots);
    tap_case("roots can be added and removed anywhere", strict, added_roots);
    tap_case("brink_pin is counted, and keeps alive", strict, counted_pins);
    tap_case("an address in no object pins nothing", "verify=1,nursery=4M", stale_words);
    return tap_done();
}
