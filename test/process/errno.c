/* Allocations, barriers and collections leave errno alone. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <errno.h>

#define ERRNO (*(volatile int *)&errno)

#define KEEPS_ERRNO(statement)                                               \
    do {                                                                     \
        ERRNO = EXDEV;                                                       \
        statement;                                                           \
        CHECK_THAT(ERRNO == EXDEV, "%s set errno to %d", #statement, ERRNO); \
    } while (0)

enum { SLOTS = 20000 };

static struct stage stage;

static void allocate_and_store(void)
{
    node **table;
    KEEPS_ERRNO(table = brink_new_pointers(SLOTS));
    for (size_t i = 0; i < 20 * SLOTS; i++) {
        node *fresh;
        KEEPS_ERRNO(fresh = BRINK_NEW(node));
        KEEPS_ERRNO(BRINK_SET(table[i % SLOTS], fresh));
        KEEPS_ERRNO(CHECK(BRINK_TRY_NEW(node) != NULL));
    }
    /* Without this, clang keeps only table + i, which soon lies outside the array. */
    BRINK_KEEP_ALIVE(table);
    CHECK(stats_now().minor_collections > 0);
    check_traps_fired();
}

static void call_the_rest(void)
{
    node *object;
    KEEPS_ERRNO(object = BRINK_NEW_OLD(node));
    KEEPS_ERRNO(object->left = BRINK_NEW_FIXED(node));
    KEEPS_ERRNO(brink_new_bytes(16 * MIB));
    KEEPS_ERRNO(brink_resize(brink_strdup("text"), 100));
    KEEPS_ERRNO(brink_copy(object, list_new(2), sizeof *object));
    KEEPS_ERRNO(brink_pin(object));
    KEEPS_ERRNO(brink_unpin(object));
    KEEPS_ERRNO(brink_hash(object));
    KEEPS_ERRNO(brink_weak_get(brink_weak_new(object)));
    KEEPS_ERRNO(brink_collect_young());
    KEEPS_ERRNO(brink_collect());
    KEEPS_ERRNO(brink_idle(1000));
    KEEPS_ERRNO(brink_thread_detach());
    KEEPS_ERRNO(brink_thread_attach());
}

static void spin(size_t index)
{
    (void)index;
    KEEPS_ERRNO(make_garbage(KIB));
    stage_advance(&stage);
    while (!stage_has_reached(&stage, 2))
        CHECK(ERRNO == EXDEV);
}

static void stopped_thread(void)
{
    crew_disturb(&stage, spin, churn);
}

static void allocate_on_thread(size_t index)
{
    (void)index;
    allocate_and_store();
}

static void contending_threads(void)
{
    crew_run(3, allocate_on_thread);
}

int main(void)
{
    tap_case("allocations and barriers keep errno", "", allocate_and_store);
    tap_case("allocations and barriers keep errno", "pause=100us", allocate_and_store);
    tap_case("and so do faults on protected blocks", "pause=100us,major=copy", allocate_and_store);
    tap_case("allocations and barriers keep errno", "fail_madvise=1+", allocate_and_store);
    tap_case("the other calls keep errno", "", call_the_rest);
    tap_case("a stopped thread keeps errno", "", stopped_thread);
    tap_case("threads that contend for the heap keep errno", "", contending_threads);
    return tap_done();
}
