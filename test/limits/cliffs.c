/* Programs that are ordinary but for one thing, which must not cost them memory out of all
 * proportion. */
#include "heap.h"
#include "tap.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { NUMBERS = 10 << 20 };

static double numbers[NUMBERS];
static node *list;
static void *volatile array;

static void static_numbers(void)
{
    for (size_t i = 0; i < NUMBERS; i++)
        numbers[i] = (double)i + 0.5;
    make_garbage(100 * MIB);
    CHECK(stats_now().minor_collections >= 3);
    CHECK_THAT(stats_now().heap_bytes < 36 * MIB, "%zu bytes", (size_t)stats_now().heap_bytes);
}

static NOINLINE brink_weak *hold_in_numbers(size_t index)
{
    node *held = BRINK_NEW(node);
    memcpy(&numbers[index], (const void *)&held, sizeof numbers[0]);
    return brink_weak_new(held);
}

/* The first and last words are only partly excluded. */
static void excluded_range(void)
{
    char *const start = (char *)numbers + 1;
    CHECK(brink_root_exclude(start, sizeof numbers - 2) == 0);
    CHECK(brink_root_exclude(numbers + 5, 8) == -1 && errno == EEXIST);
    CHECK(brink_root_exclude(NULL, 8) == -1 && errno == EINVAL);
    brink_weak *first = hold_in_numbers(0);
    brink_weak *inside = hold_in_numbers(NUMBERS / 2);
    brink_weak *last = hold_in_numbers(NUMBERS - 1);
    clear_stack();
    brink_collect();
    CHECK(stats_now().root_bytes < MIB);
    CHECK(brink_weak_get(first) != NULL && brink_weak_get(last) != NULL &&
          brink_weak_get(inside) == NULL);
    CHECK(brink_root_remove(start) == 0);
    inside = hold_in_numbers(NUMBERS / 2);
    clear_stack();
    brink_collect();
    CHECK(brink_weak_get(inside) != NULL);
}

static size_t array_after;

/* The array must not take the room into which the nursery's survivors were to be promoted. */
static void array_in_mid_round(void)
{
    CHECK(brink_root_exclude(numbers, sizeof numbers) == 0);
    for (size_t i = 0;; i++) {
        if (i == array_after)
            CHECK((array = brink_try_new_bytes(7 * MIB)) != NULL);
        node *made = BRINK_TRY_NEW(node);
        if (made == NULL)
            break;
        if (i % 6 == 0) {
            made->left = list;
            list = made;
        }
    }
    const struct brink_stats stats = stats_now();
    CHECK_THAT(stats.live_bytes >= stats.heap_limit / 10 * 9, "only %zu bytes fitted",
               (size_t)stats.live_bytes);
}

static void pin_many(void)
{
    CHECK(brink_root_exclude(numbers, sizeof numbers) == 0);
    for (size_t i = 0; i < 20000; i++) {
        brink_pin(BRINK_NEW(node));
        make_garbage(5 * KIB);
    }
    brink_collect_young();
    exit(EXIT_SUCCESS);
}

enum { SCATTERED = 40000 };

/* Even the largest holes between these are too small to end at a guard page. */
static void scattered_pins(void)
{
    CHECK(brink_root_exclude(numbers, sizeof numbers) == 0);
    node **pins = calloc(SCATTERED, sizeof(node *));
    CHECK(pins != NULL);
    for (size_t i = 0; i < SCATTERED; i++) {
        brink_pin(pins[i] = BRINK_NEW(node));
        pins[i]->key = (long)i;
        pins[i]->left = list_new(1);
        make_garbage(3 * KIB);
    }
    for (size_t i = 0; i < SCATTERED; i++)
        CHECK(pins[i]->key == (long)i && list_is_whole(pins[i]->left, 1));
    CHECK_THAT(stats_now().heap_bytes < SCATTERED * KIB, "%zu bytes",
               (size_t)stats_now().heap_bytes);
    free(pins);
}

static NOINLINE void descend(size_t frames, void (*at_bottom)(void))
{
    node *volatile held = list_new(1);
    make_garbage(2 * KIB);
    if (frames == 0)
        at_bottom();
    else
        descend(frames - 1, at_bottom);
    CHECK(list_is_whole(held, 1));
}

static void allocate_with_few_traps(void)
{
    make_garbage(200 * MIB);
    const uint64_t before = stats_now().traps;
    make_garbage(100 * MIB);
    const size_t traps = stats_now().traps - before;
    CHECK_THAT(traps < 100 * MIB / (32 * KIB), "%zu traps", traps);
}

static void work_deep_down(void)
{
    CHECK(brink_root_exclude(numbers, sizeof numbers) == 0);
    descend(SCATTERED, allocate_with_few_traps);
}

static void pins_after_a_lull(void)
{
    scattered_pins();
    make_garbage(200 * MIB);
    for (size_t i = 0; i < SCATTERED; i++) {
        brink_pin(BRINK_NEW(node));
        make_garbage(3 * KIB);
    }
    CHECK_THAT(stats_now().heap_bytes < 2 * KIB * SCATTERED, "%zu bytes",
               (size_t)stats_now().heap_bytes);
}

int main(void)
{
    tap_case("scattered pins take under 1 KiB each", "", scattered_pins);
    tap_case("and less still under a limit", "heap_limit=20M", scattered_pins);
    tap_case("and no more when they come again after a lull", "", pins_after_a_lull);
    tap_case("once pins stop coming, their holes cost no traps", "", work_deep_down);
    tap_case("a large static array of numbers does not swell the heap", "", static_numbers);
    tap_case("an excluded range is not scanned until it is removed", "", excluded_range);
    for (array_after = 300000; array_after <= 500000; array_after += 50000)
        tap_case("a large array leaves room for promotion", "heap_limit=16M", array_in_mid_round);
    struct tap_run run;
    tap_run(&run, "pin_report=1", pin_many);
    tap_ok(strstr(run.output, "brink_pin holds most") != NULL, "the warning blames brink_pin");
    const char *row = strstr(run.output, "  brink_pin");
    const long count = row != NULL ? strtol(row - strlen("20000"), NULL, 10) : 0;
    tap_ok(count > 17000 && count <= 20000, "and the report counts its pins");
    tap_run(&run, "", work_deep_down);
    tap_ok(strstr(run.output, "local variables hold most") != NULL, "or it blames a deep stack");
    return tap_done();
}
