/* What the old generation does with data that outlives the nursery. */
#include "heap.h"
#include "tap.h"

#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { COUNT = 200000, WIDTH = 40 };

static void **table;
BRINK_ROOT(table);

/* Header-free nodes, and strings both small and larger. Each says which it is. */
static void *item_new(size_t i)
{
    if (i % 3 == 0) {
        node *made = BRINK_NEW(node);
        made->key = (long)i;
        return made;
    }
    const size_t bytes = 8 + i % 90 + (i % 50 == 1 ? 400 : 0);
    return memset(brink_new_bytes(bytes), (int)(i % 200), bytes);
}

static void check_items(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        const unsigned char *bytes = table[i];
        if (i % 3 == 0)
            CHECK(((const node *)table[i])->key == (long)i);
        else
            CHECK(bytes[0] == i % 200 && memcmp(bytes, bytes + 1, 7 + i % 90) == 0);
    }
}

static void fill_table(void)
{
    table = brink_new_pointers(COUNT);
    for (size_t i = 0; i < COUNT; i++)
        BRINK_SET(table[i], item_new(i));
}

/* Replacing items at random leaves every block partly alive. */
static void holes_are_reused(void)
{
    fill_table();
    brink_collect();
    const struct brink_stats before = stats_now();
    uint64_t random = 1;
    for (size_t step = 0; step < 8 * (size_t)COUNT; step++) {
        random = random * 6364136223846793005U + 1442695040888963407U;
        const size_t i = (random >> 33) % COUNT;
        BRINK_SET(table[i], item_new(i));
    }
    check_items();
    const struct brink_stats after = stats_now();
    const uint64_t majors = after.major_collections - before.major_collections;
    const uint64_t by_majors =
        after.copied_bytes - after.promoted_bytes - (before.copied_bytes - before.promoted_bytes);
    CHECK(majors >= 3);
    CHECK_THAT(by_majors < majors * before.live_bytes / 5, "majors copied %zu bytes",
               (size_t)by_majors);
    CHECK_THAT(after.heap_bytes < 3 * before.live_bytes, "%zu bytes", (size_t)after.heap_bytes);
}

typedef uintptr_t value;
BRINK_TAGGED(value, 1, 1);

typedef struct {
    void *first;
    value second;
    void *third;
} mixture;
BRINK_TAGGED_TYPE(mixture, value, first, second, third);

static NOINLINE void build_wide(void)
{
    table = brink_new_pointers(WIDTH);
    for (size_t i = 0; i < WIDTH; i++) {
        mixture *made = BRINK_NEW(mixture);
        made->first = brink_new_bytes(8);
        made->second = (value)brink_new_bytes(8) | 1;
        made->third = brink_new_bytes(8);
        BRINK_SET(table[i], made);
    }
}

/* Stale words may pin a few. */
static void copies_keep_their_order(void)
{
    build_wide();
    clear_stack();
    brink_collect_young();
    size_t in_order = 0;
    for (size_t i = 1; i < WIDTH; i++) {
        const mixture *each = table[i];
        in_order += (uintptr_t)table[i - 1] < (uintptr_t)each &&
                    (value)each->first < each->second && each->second < (value)each->third;
    }
    CHECK_THAT(in_order > WIDTH * 3 / 4, "only %zu are in order", in_order);
}

static void child_leaves_shared_blocks(void)
{
    fill_table();
    brink_collect();
    const struct brink_stats before = stats_now();
    const pid_t child = fork();
    if (child == 0) {
        brink_collect();
        check_items();
        const struct brink_stats after = stats_now();
        CHECK(after.major_collections > before.major_collections);
        CHECK(after.copied_bytes - before.copied_bytes < before.live_bytes / 20);
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void buffers_die_young(void)
{
    enum { KEPT = 16, ROUNDS = 4000 };
    static struct hidden places[KEPT];
    table = brink_new_pointers(KEPT);
    brink_collect();
    const uint64_t majors = stats_now().major_collections;
    for (size_t i = 0; i < ROUNDS; i++) {
        const size_t bytes = 8 * KIB + i * 7919 % (56 * KIB);
        char *buffer = brink_new_bytes(bytes);
        CHECK(buffer[0] == 0 && memcmp(buffer, buffer + 1, bytes - 1) == 0 &&
              brink_size(buffer) >= bytes);
        make_garbage(100);
        memset(buffer, (int)(1 + i / (ROUNDS / KEPT)), bytes);
        if (i % (ROUNDS / KEPT) == 0) {
            BRINK_SET(table[i / (ROUNDS / KEPT)], buffer);
            places[i / (ROUNDS / KEPT)] = hide(buffer);
        }
    }
    CHECK(stats_now().major_collections == majors && stats_now().minor_collections < ROUNDS / 10);
    brink_collect();
    for (size_t i = 0; i < KEPT; i++) {
        const char *buffer = table[i];
        CHECK(is_at(buffer, places[i]) && buffer[0] == (char)(1 + i) &&
              memcmp(buffer, buffer + 1, 8 * KIB - 1) == 0);
    }
}

/* More than the nursery keeps room for. */
static void buffers_may_all_live(void)
{
    enum { KEPT = 600 };
    table = brink_new_pointers(KEPT);
    for (size_t i = 0; i < KEPT; i++)
        BRINK_SET(table[i], memset(brink_new_bytes(40 * KIB), (int)(i % 200), 40 * KIB));
    brink_collect();
    for (size_t i = 0; i < KEPT; i++)
        CHECK(((const unsigned char *)table[i])[40 * KIB - 1] == i % 200);
    const size_t live = stats_now().live_bytes;
    CHECK(live >= KEPT * 40 * KIB && live < KEPT * 42 * KIB);
}

/* One in sixteen stays, so no block ever comes free. */
static void small_fixed_objects_share_holes(void)
{
    enum { EVERY = 16 };
    table = brink_new_pointers(COUNT);
    for (size_t i = 0; i < (size_t)COUNT * EVERY; i++) {
        node *made = BRINK_NEW_FIXED(node);
        CHECK(made->left == NULL && made->key == 0);
        made->key = (long)i;
        made->left = made;
        if (i % EVERY == 0) {
            made->right = BRINK_NEW(node);
            made->right->key = (long)i;
            BRINK_SET(table[i / EVERY], made);
        }
    }
    for (size_t i = 0; i < COUNT; i++) {
        const node *kept = table[i];
        CHECK(kept->key == (long)(i * EVERY) && kept->left == kept &&
              kept->right->key == kept->key);
    }
    CHECK_THAT(stats_now().heap_bytes < 56 * MIB, "%zu bytes", (size_t)stats_now().heap_bytes);
}

/* The holes are of no use to promotion, and must not keep a major collection always due. */
static void sparse_fixed_blocks(void)
{
    enum { EVERY = 32, KEPT = 20000 };
    table = brink_new_pointers((size_t)KEPT * EVERY);
    for (size_t i = 0; i < (size_t)KEPT * EVERY; i++)
        BRINK_SET(table[i], brink_new_fixed_bytes(100));
    void **kept = brink_new_pointers(KEPT);
    for (size_t i = 0; i < KEPT; i++)
        BRINK_SET(kept[i], table[i * EVERY]);
    table = kept;
    clear_stack();
    brink_collect();
    const uint64_t majors = stats_now().major_collections;
    make_garbage(50 * MIB);
    CHECK(stats_now().major_collections <= majors + 1);
}

static void buffer_can_be_a_stack(void)
{
    table = brink_new_bytes(64 * KIB);
    CHECK(brink_stack_add((void *)table, 64 * KIB) != NULL);
}

int main(void)
{
    tap_case("holes are reused, and little is evacuated", "nursery=1M", holes_are_reused);
    tap_case("long arrays and mixed types are copied first to last", "", copies_keep_their_order);
    tap_case("a forked child does not copy the blocks that it shares", "",
             child_leaves_shared_blocks);
    tap_case("minor collections free buffers, and move none", "heap_limit=1G", buffers_die_young);
    tap_case("the verifier agrees", "heap_limit=1G,verify=1", buffers_die_young);
    tap_case("buffers may all live on", "verify=1", buffers_may_all_live);
    tap_case("small fixed objects fill each other's holes", "", small_fixed_objects_share_holes);
    tap_case("in a heap that compacts too", "major=compact", small_fixed_objects_share_holes);
    tap_case("sparse blocks of them bring on no collections", "", sparse_fixed_blocks);
    tap_case("a buffer can be a coroutine's stack", "", buffer_can_be_a_stack);
    return tap_done();
}
