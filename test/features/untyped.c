/* Untyped objects, alone and mixed with typed ones. */
#include "heap.h"
#include "regimes.h"
#include "witness.h"

#include <brink/gc_support.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { COUNT = 3000, STALE = 40 };

static void **held;
static brink_weak *weaks[COUNT];
BRINK_ROOT(weaks);

static size_t size_of(size_t i)
{
    return i % 100 == 0 ? 3500 + 7 * i : i % 10 == 0 ? 16 + i : 16 + i % 64;
}

static size_t count_alive(void)
{
    size_t alive = 0;
    for (size_t i = 0; i < COUNT; i++)
        alive += brink_weak_get(weaks[i]) != NULL;
    return alive;
}

static void collect_all(void)
{
    clear_stack();
    brink_collect_young();
    clear_stack();
    force_compaction();
    clear_stack();
    brink_collect();
    for (size_t i = 0; i < COUNT; i++)
        memset(brink_malloc_bytes(size_of(i)), 0xee, size_of(i));
    make_garbage(MIB);
}

static bool is_filled(const char *bytes, size_t count, int value)
{
    return count == 0 || (bytes[0] == (char)value && memcmp(bytes, bytes + 1, count - 1) == 0);
}

/* The start, the middle, and just past the end. */
static size_t offset_of(size_t i)
{
    return size_of(i) * (i / 7 % 3) / 2;
}

static NOINLINE void fill(void *(*make)(size_t n))
{
    for (size_t i = 0; i < COUNT; i++) {
        char *made = memset(make(size_of(i)), (int)(i % 100), size_of(i));
        BRINK_SET(held[i], made + offset_of(i));
        weaks[i] = brink_weak_new(made);
    }
}

static void check_and_drop(void)
{
    collect_all();
    CHECK(count_alive() == COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        const char *start = (char *)held[i] - offset_of(i);
        CHECK(is_filled(start, size_of(i), (int)(i % 100)) && brink_base(held[i]) == start);
    }
    for (size_t i = 0; i < COUNT; i++)
        BRINK_SET(held[i], NULL);
    collect_all();
    CHECK_THAT(count_alive() < STALE, "%zu are still alive", count_alive());
}

static void *(*const unmoving[])(size_t) = {brink_malloc, brink_malloc_bytes,
                                            brink_new_fixed_bytes};

static void interior_words(void)
{
    held = brink_malloc(COUNT * sizeof *held);
    for (size_t kind = 0; kind < 3; kind++) {
        fill(unmoving[kind]);
        check_and_drop();
    }
    fill(brink_new_bytes);
    check_and_drop();
}

/* Such an address is also the start of the next header-free object, or of the next block. */
static void just_past_old_objects(void)
{
    enum { NODES = 40000, BLOCK = 64 * KIB };
    node **nodes = brink_new_pointers(NODES);
    node **ends = brink_malloc(NODES * sizeof(node *));
    for (int is_headed = 0; is_headed < 2; is_headed++) {
        for (size_t i = 0; i < NODES; i++)
            BRINK_SET(nodes[i], is_headed ? BRINK_NEW_ARRAY(node, 1) : BRINK_NEW(node))->key =
                (long)i;
        collect_in_every_way();
        for (size_t i = 0; i < NODES; i++) {
            ends[i] = i % 3 == 0 || (uintptr_t)(nodes[i] + 1) % BLOCK == 0 ? nodes[i] + 1 : NULL;
            BRINK_SET(nodes[i], NULL);
        }
        collect_in_every_way();
        for (size_t i = 0; i < NODES; i++)
            CHECK(ends[i] == NULL ||
                  (brink_base(&ends[i][-1].key) == ends[i] - 1 && ends[i][-1].key == (long)i));
    }
}

static void interior_fields(void)
{
    held = brink_new_pointers(COUNT);
    for (size_t kind = 0; kind < 3; kind++) {
        fill(unmoving[kind]);
        check_and_drop();
    }
}

static NOINLINE void point_into_buffers(node *holder)
{
    char *buffer = memset(brink_new_bytes(8 * KIB), 7, 8 * KIB);
    BRINK_SET(holder->left, (node *)(buffer + 104));
    BRINK_SET(holder->right, BRINK_NEW(node));
    BRINK_SET(holder->right->left, (node *)((char *)brink_new_bytes(8 * KIB) + 8 * KIB));
}

static void interior_fields_of_buffers(void)
{
    node *holder = BRINK_NEW_OLD(node);
    point_into_buffers(holder);
    for (size_t round = 0; round < 3; round++) {
        collect_all();
        for (size_t i = 0; i < 20; i++)
            memset(brink_new_bytes(8 * KIB), 1, 8 * KIB);
        CHECK(is_filled((char *)holder->left - 104, 8 * KIB, 7));
        CHECK(is_filled((char *)holder->right->left - 8 * KIB, 8 * KIB, 0));
    }
}

/* Each ring goes from an untyped object to a typed one, which is young or old, and back. */
static NOINLINE void make_rings(struct hidden *places)
{
    for (size_t i = 0; i < COUNT; i++)
        BRINK_SET(held[i], (void *)list_new(3));
    brink_collect_young();
    for (size_t i = 0; i < COUNT; i++) {
        node **untyped = brink_malloc(size_of(i));
        node *typed = untyped[1] = i % 2 ? held[i] : list_new(3);
        BRINK_SET(typed->right, (node *)untyped);
        BRINK_SET(held[i], (void *)untyped);
        places[i] = hide(typed);
        weaks[i] = brink_weak_new(typed);
    }
}

static void rings_with_typed_objects(void)
{
    static struct hidden places[COUNT];
    held = brink_new_pointers(COUNT);
    make_rings(places);
    collect_all();
    for (size_t i = 0; i < COUNT; i++) {
        const node *typed = ((node **)held[i])[1];
        CHECK(is_at(typed, places[i]) && list_is_whole(typed, 3) && typed->right == held[i]);
    }
    for (size_t i = 0; i < COUNT; i++)
        BRINK_SET(held[i], NULL);
    collect_all();
    CHECK_THAT(count_alive() < STALE, "%zu are still alive", count_alive());
}

static NOINLINE void hide_in_bytes(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        void **bytes = held[i] = brink_malloc_bytes(size_of(i));
        weaks[i] = brink_weak_new(bytes[0] = brink_malloc(8));
    }
}

static void bytes_hold_nothing(void)
{
    held = brink_malloc(COUNT * sizeof *held);
    hide_in_bytes();
    collect_all();
    CHECK(count_alive() < STALE);
}

static void zeroed_and_aligned(void)
{
    for (size_t i = 0; i < 40 * (size_t)COUNT; i++) {
        const size_t n = i % 5000;
        const size_t alignment = i % 97 == 0 ? (size_t)1 << i % 18 : 16;
        char *made = alignment == 16 ? brink_malloc(n) : brink_malloc_aligned(alignment, n);
        CHECK((uintptr_t)made % alignment == 0 && brink_size(made) >= n && is_filled(made, n, 0));
        memset(made, 1, n);
    }
    CHECK(stats_now().major_collections > 3 && stats_now().heap_bytes < 32 * MIB);
    CHECK(brink_base(&weaks) == NULL && brink_base(NULL) == NULL);
    CHECK(brink_try_malloc(SIZE_MAX) == NULL && errno == ENOMEM);
}

static void realloc_keeps_contents(void)
{
    char *text = NULL;
    size_t moves = 0;
    for (size_t n = 1, had = 0; n < 4 * MIB; had = n, n += 1 + n / 64) {
        char *grown = brink_realloc(text, n);
        moves += n > 64 * KIB && grown != text;
        CHECK(is_filled(grown, had, 5) && is_filled(grown + had, n - had, 0));
        text = memset(grown, 5, n);
    }
    CHECK_THAT(moves < 20, "a large object moved %zu times", moves);
    text = brink_realloc(brink_realloc(text, 3 * MIB), 3 * MIB + 100);
    CHECK(is_filled(text, 3 * MIB, 5) && is_filled(text + 3 * MIB, 100, 0));
    CHECK(brink_try_realloc(text, SIZE_MAX) == NULL && is_filled(brink_realloc(text, 10), 10, 5));
}

static void arrays_grow_in_place(void)
{
    node **array = NULL;
    size_t moves = 0;
    for (size_t n = 0; n < 200000; n += 500) {
        node **grown = brink_resize_pointers(array, n + 500);
        moves += grown != array;
        array = grown;
        CHECK(array != NULL && array[n] == NULL && array[n + 499] == NULL);
        BRINK_SET(array[n + 499], list_new(2));
    }
    churn();
    for (size_t n = 0; n < 200000; n += 500)
        CHECK(list_is_whole(array[n + 499], 2));
    CHECK_THAT(moves < 20, "it moved %zu times", moves);
}

static void never_called(void *p, void *data)
{
    (void)data;
    CHECK(p == NULL);
}

static void freed_memory_is_used_again(void)
{
    for (size_t i = 0; i < 100 * (size_t)COUNT; i++) {
        char *made = brink_malloc(size_of(i % COUNT));
        CHECK(made[0] == 0);
        made[0] = 1;
        if (i > 50 * (size_t)COUNT && i % 64 == 0) {
            brink_pin(made);
            brink_finalize(made, never_called, NULL);
        }
        brink_free(made);
    }
    CHECK_THAT(stats_now().major_collections < 3, "%zu collections",
               (size_t)stats_now().major_collections);
    brink_free(NULL);
    collect_all();
    CHECK(brink_run_finalizers() == 0 && stats_now().live_bytes < 16 * MIB);
}

static NOINLINE void free_what_a_field_holds(size_t bytes)
{
    node *holder = BRINK_NEW_OLD(node);
    holder->left = brink_malloc(bytes);
    brink_free(holder->left);
}

static void dead_holders(void)
{
    const node *list = list_new(100);
    free_what_a_field_holds(64 * KIB);
    free_what_a_field_holds(64);
    collect_all();
    CHECK(list_is_whole(list, 100));
}

static void many_sizes(void)
{
    for (size_t i = 0; i < 20000; i++)
        BRINK_KEEP_ALIVE((i % 2 ? brink_malloc : brink_malloc_bytes)(i * 16 % 1500));
    const struct brink_stats stats = stats_now();
    CHECK(stats.major_collections < stats.allocated_bytes / (256 * KIB) &&
          stats.heap_bytes < 8 * MIB);
}

static void without_padding(void)
{
    CHECK(brink_size(brink_malloc(16)) == 32);
    brink_impl_omit_padding(true);
    for (size_t n = 0; n < 5000; n++)
        CHECK(brink_size(brink_malloc(n)) >= n &&
              brink_size(brink_realloc(brink_malloc(n), n + 1)) > n);
    CHECK(brink_size(brink_malloc(16)) == 16 && brink_size(brink_malloc(256)) == 256);
}

static void fills_a_limit(void)
{
    void **list = NULL;
    for (size_t i = 0;; i++) {
        void **link = brink_try_malloc(16 + i % 200);
        if (link == NULL)
            break;
        link[0] = list;
        list = i % 3 == 0 ? link : list;
    }
    CHECK(errno == ENOMEM && stats_now().live_bytes > stats_now().heap_limit / 10 * 8);
    BRINK_KEEP_ALIVE(list);
}

static void with_pause(void)
{
    const node *list = list_new(300000);
    int ends[2];
    CHECK(pipe(ends) == 0);
    char *bytes = brink_malloc_bytes(100);
    churn();
    CHECK(!BRINK_IMPL_TRAPPING || stats_now().incremental_steps != 0);
    void **words = brink_malloc(MIB);
    words[5] = list_new(10);
    churn();
    CHECK(write(ends[1], words, 100) == 100 && read(ends[0], bytes, 100) == 100);
    CHECK(list_is_whole(words[5], 10) && list_is_whole(list, 300000));
}

static void free_twice(void)
{
    void *made = brink_malloc(10);
    brink_free(made);
    brink_free(made);
}

static void free_large_twice(void)
{
    void *made = brink_malloc(MIB);
    brink_free(made);
    brink_free(made);
}

static void free_typed(void)
{
    brink_free(BRINK_NEW(node));
}

static void realloc_interior(void)
{
    BRINK_KEEP_ALIVE(brink_realloc((char *)brink_malloc(64) + 16, 100));
}

int main(void)
{
    regimes_case("a word holds what it points at, into or just past", interior_words);
    tap_case("just past an old object too", "verify=1", just_past_old_objects);
    regimes_case("so does a declared field, if that never moves", interior_fields);
    regimes_case("or is a buffer", interior_fields_of_buffers);
    regimes_case("typed objects stay in place, and rings with them are freed",
                 rings_with_typed_objects);
    tap_case("the same under stress", "stress=3000,verify=1", rings_with_typed_objects);
    tap_case("pointer-free objects hold nothing", "", bytes_hold_nothing);
    tap_case("memory is zeroed and aligned", "", zeroed_and_aligned);
    tap_case("realloc keeps the contents, and grows large objects in place", "",
             realloc_keeps_contents);
    tap_case("so do the resizes that give the old array up", "verify=1", arrays_grow_in_place);
    tap_case("freed memory is used again at once", "", freed_memory_is_used_again);
    tap_case("a small heap of many sizes is not collected all the time", "", many_sizes);
    tap_case("the spare byte can be left out", "", without_padding);
    tap_case("a dead object may point at a freed one", "verify=1", dead_holders);
    tap_case("they fill a limit", "heap_limit=16M", fills_a_limit);
    struct tap_run run;
    tap_run(&run, "pause=100us", with_pause);
    tap_ok(run.status == 0 && (!BRINK_IMPL_TRAPPING ||
                               strstr(run.output, "cannot be collected incrementally") != NULL),
           "with pause they work, and a warning says what they cost");
    void (*const misuses[])(void) = {free_twice, free_large_twice, free_typed, realloc_interior};
    for (size_t i = 0; i < 4; i++)
        tap_case_dies("misuse is named", "", misuses[i], SIGABRT,
                      "not the start of an untyped object");
    return tap_done();
}
