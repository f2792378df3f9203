/* A pointer that is only in a vector register is a root, and traps leave such registers whole. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <string.h>

#if __has_include("expected.h") && BRINK_IMPL_TRAPPING
#include "expected.h"

typedef uintptr_t pair __attribute__((vector_size(16)));

enum { NODES_FOR_SOME_COLLECTIONS = 100000 };

static struct stage stage;

static NOINLINE struct hidden hidden_trail(void)
{
    return hide(trail_new());
}

/* The complement is taken between two holds, so the pointers come to be in no other register. */
#define REVEAL(vector)               \
    do {                             \
        ARCH_HOLD_IN_VECTOR(vector); \
        (vector) = ~(vector);        \
        ARCH_HOLD_IN_VECTOR(vector); \
    } while (0)

static NOINLINE pair hold_across_traps(pair held)
{
    REVEAL(held);
    for (size_t i = 0; i < NODES_FOR_SOME_COLLECTIONS; i++) {
        BRINK_NEW(node)->key = -1;
        ARCH_HOLD_IN_VECTOR(held);
    }
    return held;
}

static NOINLINE pair hold_while_stopped(pair held)
{
    REVEAL(held);
    __atomic_store_n(&stage.reached, 1, __ATOMIC_SEQ_CST);
    while (__atomic_load_n(&stage.reached, __ATOMIC_RELAXED) < 2)
        ARCH_HOLD_IN_VECTOR(held);
    return held;
}

static void check_held_by(pair (*hold)(pair hidden))
{
    const pair hidden = {hidden_trail().complement, hidden_trail().complement};
    clear_stack();
    const pair held = hold(hidden);
    for (int lane = 0; lane < 2; lane++) {
        const trail *first = (const trail *)held[lane];
        trail_check_moved(first);
        CHECK(is_at(first, first->birthplace));
    }
}

static void across_traps(void)
{
    check_held_by(hold_across_traps);
    check_traps_fired();
}

static void use_vector_registers(const struct brink_event *event, void *data)
{
    (void)event;
    (void)data;
    pair scratch = {0, 0};
    REVEAL(scratch);
    brink_collect();
}

/* A callback makes the trap go on outside the signal handler. */
static void across_callbacks(void)
{
    brink_on_collection(use_vector_registers, NULL);
    across_traps();
    CHECK(stats_now().major_collections > 0);
}

static void hold_on_thread(size_t index)
{
    (void)index;
    check_held_by(hold_while_stopped);
}

static void in_stopped_thread(void)
{
    crew_disturb(&stage, hold_on_thread, collect_and_overwrite);
}

static uintptr_t leftovers[2][32];

/* This stands for the collector's own code, which copies pointers through any register. */
static void leave_pointers_in_vectors(brink_visitor *visitor, void *hidden)
{
    (void)visitor;
    const uintptr_t address = ~((const struct hidden *)hidden)->complement;
    static volatile size_t bytes = sizeof leftovers[0];
    for (size_t i = 0; i < bytes / sizeof address; i++)
        leftovers[0][i] = address;
    memcpy(leftovers[1], leftovers[0], bytes);
    for (size_t i = 0; i < bytes / sizeof address; i++)
        *(volatile uintptr_t *)&leftovers[0][i] = *(volatile uintptr_t *)&leftovers[1][i] = 0;
    ARCH_LEAVE_IN_VECTOR(address);
}

static NOINLINE brink_weak *collect_leaving_pointers(void)
{
    void *object = brink_new_fixed_bytes(64);
    struct hidden hidden = hide(object);
    brink_weak *weak = brink_weak_new(object);
    CHECK(brink_root_add_callback(leave_pointers_in_vectors, &hidden) == 0);
    brink_collect();
    CHECK(brink_root_remove_callback(leave_pointers_in_vectors, &hidden) == 0);
    BRINK_KEEP_ALIVE(object);
    return weak;
}

static void leftovers_are_no_roots(void)
{
    brink_weak *weak = collect_leaving_pointers();
    clear_stack();
    node *list = NULL;
    for (const uint64_t before = stats_now().major_collections;
         stats_now().major_collections == before;) {
        for (size_t i = 0; i < NODES_FOR_SOME_COLLECTIONS; i++) {
            node *made = BRINK_NEW(node);
            made->left = list;
            list = made;
        }
    }
    BRINK_KEEP_ALIVE(list);
    CHECK(brink_weak_get(weak) == NULL);
}

int main(void)
{
    tap_case("what a collection has had in them is no root of the next", "gc_threads=1",
             leftovers_are_no_roots);
    tap_case("alive and unmoved across traps", "nursery=256K", across_traps);
    tap_case("alive and unmoved across a trap's callback", "nursery=256K", across_callbacks);
    tap_case("alive and unmoved in a stopped thread", "", in_stopped_thread);
    return tap_done();
}

#else

int main(void)
{
    tap_ok(true, "vector registers # SKIP this build has no traps");
    return tap_done();
}

#endif
