/* Small objects of a common type do without headers once they are old. */
#include "regimes.h"

/* Enough for the type to count as common several times over. */
enum { COUNT = 100000, SAMPLE = 2000, SPACING = COUNT / SAMPLE };

typedef struct cell {
    struct cell *next;
    size_t id;
} cell;
BRINK_TYPE(cell, next);

static cell *list;
BRINK_ROOT(list);
static cell *sample[SAMPLE];
BRINK_ROOT(sample);
static struct hidden places[SAMPLE];

static bool push(size_t id)
{
    cell *head = BRINK_TRY_NEW(cell);
    if (head == NULL)
        return false;
    *head = (cell){list, id};
    list = head;
    return true;
}

static NOINLINE void check_list(size_t count, size_t step)
{
    const cell *at = list;
    for (size_t left = count; left != 0; left -= left < step ? left : step, at = at->next)
        CHECK(at != NULL && at->id == left - 1);
    CHECK(at == NULL);
}

static NOINLINE void drop_every_second(void)
{
    for (cell *at = list; at != NULL && at->next != NULL; at = at->next) {
        cell *dropped = at->next;
        BRINK_SET(at->next, dropped->next);
        BRINK_SET(dropped->next, NULL);
    }
}

static void ten_million_cells(void)
{
    enum { MANY = 10000000 };
    for (size_t i = 0; i < MANY; i++)
        CHECK(push(i));
    clear_stack();
    brink_collect();
    const uint64_t live = stats_now().live_bytes;
    CHECK_THAT(live >= MANY * sizeof(cell) && live <= MANY * (size_t)17, "%zu live", (size_t)live);
    CHECK_THAT(resident_bytes() <= MANY * (size_t)17, "%zu resident", resident_bytes());
    check_list(MANY, 1);
}

static void at_a_hard_limit(void)
{
    size_t count = 0;
    while (push(count))
        count++;
    const size_t limit = stats_now().heap_limit;
    CHECK_THAT(count * sizeof(cell) >= limit / 10 * 9, "%zu cells fitted", count);
    check_list(count, 1);
    drop_every_second();
    clear_stack();
    brink_collect();
    CHECK(stats_now().compactions > 0 && stats_now().live_bytes <= (count + 1) / 2 * 17);
    CHECK(brink_try_new_bytes(limit / 3) != NULL);
    check_list(count, 2);
}

/* The sample is of the cells that drop_every_second leaves, or else of those that it drops. */
static NOINLINE void make_sampled_list(bool samples_dropped)
{
    for (size_t i = 0; i < COUNT; i++) {
        CHECK(push(i));
        if (i % SPACING == !samples_dropped)
            sample[i / SPACING] = list;
    }
    brink_collect_young();
    brink_collect();
    size_t adjoining = 0;
    for (const cell *at = list; at != NULL; at = at->next)
        adjoining += at->next == at + 1 || at->next == at - 1;
    CHECK_THAT(adjoining > COUNT / 2, "only %zu cells have lost their headers", adjoining);
    for (size_t i = 0; i < SAMPLE; i++)
        places[i] = hide(sample[i]);
}

static void interior_pointers_and_pins(void)
{
    static char *volatile inside[SAMPLE];
    make_sampled_list(true);
    for (size_t i = 0; i < SAMPLE; i++) {
        if (i % 2 == 0)
            inside[i] = (char *)sample[i] + i / 2 % (sizeof(cell) + 1);
        else
            brink_pin(&sample[i]->id);
        sample[i] = NULL;
    }
    drop_every_second();
    regime_collect();
    BRINK_KEEP_ALIVE(inside);
    for (size_t i = 0; i < SAMPLE; i++) {
        const cell *held = (const cell *)~places[i].complement;
        CHECK(held->id == i * SPACING && held->next == NULL && brink_size(held) == sizeof(cell));
    }
    check_list(COUNT, 2);
}

static void hashes_and_the_barrier(void)
{
    static uint64_t hashes[SAMPLE];
    make_sampled_list(false);
    drop_every_second();
    for (size_t i = 0; i < SAMPLE; i++) {
        hashes[i] = brink_hash(regime_keep(sample[i]));
        if (i != 0) {
            cell *copy = BRINK_NEW(cell);
            *copy = *sample[i]->next;
            BRINK_SET(sample[i]->next, copy);
        }
    }
    regime_collect();
    brink_collect();
    size_t moved = 0;
    for (size_t i = 0; i < SAMPLE; i++) {
        CHECK(brink_hash(sample[i]) == hashes[i] && sample[i]->id == i * SPACING + 1);
        moved += !is_at(sample[i], places[i]);
    }
    CHECK(moved >= SAMPLE / 3);
    check_list(COUNT, 2);
}

static void check_finalized(void *object, void *data)
{
    CHECK(((const cell *)object)->id % (2 * (size_t)SPACING) == 0 && data == NULL);
}

static void weak_references_and_finalizers(void)
{
    brink_weak **weaks = brink_new_pointers(SAMPLE);
    make_sampled_list(true);
    for (size_t i = 0; i < SAMPLE; i++) {
        BRINK_SET(weaks[i], brink_weak_new(sample[i]));
        brink_finalize(sample[i], check_finalized, NULL);
        sample[i] = i % 2 == 0 ? NULL : regime_keep(sample[i]);
    }
    drop_every_second();
    regime_collect();
    size_t cleared = 0;
    for (size_t i = 0; i < SAMPLE; i++) {
        CHECK(sample[i] == NULL || brink_weak_get(weaks[i]) == sample[i]);
        cleared += brink_weak_get(weaks[i]) == NULL;
    }
    CHECK(cleared >= SAMPLE / 2 - STALE_WORDS && brink_run_finalizers() == cleared);
    check_list(COUNT, 2);
}

#define TEN(apply, prefix)                                                               \
    apply(prefix##0) apply(prefix##1) apply(prefix##2) apply(prefix##3) apply(prefix##4) \
        apply(prefix##5) apply(prefix##6) apply(prefix##7) apply(prefix##8) apply(prefix##9)
#define FIFTY(apply, prefix) \
    TEN(apply, prefix##0)    \
    TEN(apply, prefix##1) TEN(apply, prefix##2) TEN(apply, prefix##3) TEN(apply, prefix##4)
#define EACH_RARE_TYPE(apply) \
    FIFTY(apply, rare_a) FIFTY(apply, rare_b) FIFTY(apply, rare_c) FIFTY(apply, rare_d)

#define DECLARE_RARE(name) \
    typedef cell name;     \
    BRINK_TYPE(name, next);
EACH_RARE_TYPE(DECLARE_RARE)

#define DESCRIPTION(name) &BRINK_IMPL_TYPE_OF(name),

/* Far more of each type are promoted in all than are ever alive at once. */
static void rare_types(void)
{
    static struct brink_impl_type *const types[] = {EACH_RARE_TYPE(DESCRIPTION)};
    enum { TYPES = sizeof types / sizeof types[0], CELLS = TYPES * 200 };
    for (int round = 0; round < 70; round++) {
        list = NULL;
        for (size_t i = 0; i < CELLS; i++) {
            cell *head = brink_impl_new(types[i % TYPES], 1, 0, NULL);
            *head = (cell){list, i};
            list = head;
        }
        brink_collect_young();
        CHECK(stats_now().heap_bytes < 20 * MIB);
    }
    brink_collect();
    check_list(CELLS, 1);
    CHECK_THAT(stats_now().heap_bytes < 6 * MIB, "%zu bytes", (size_t)stats_now().heap_bytes);
}

int main(void)
{
    static const char *const modes[] = {"", "major=compact", "pause=1ms"};
    for (size_t i = 0; i < sizeof modes / sizeof modes[0]; i++)
        tap_case("ten million cells take 17 bytes each at most", modes[i], ten_million_cells);
    tap_case("cells fill a hard limit, and are compacted there", "heap_limit=32M", at_a_hard_limit);
    regimes_case("interior pointers and pins hold cells", interior_pointers_and_pins);
    regimes_case("cells keep their hashes, and take stores", hashes_and_the_barrier);
    regimes_case("cells have weak references and finalizers", weak_references_and_finalizers);
    tap_case("hundreds of rare types do not take a block each", "", rare_types);
    return tap_done();
}
