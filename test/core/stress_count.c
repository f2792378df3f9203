/* stress=N counts allocations, whatever their size or kind. */
#include "heap.h"
#include "tap.h"

enum { PERIOD = 50, COLLECTIONS = 200 };

static size_t bytes;

static void *new_node(size_t unused)
{
    (void)unused;
    return BRINK_NEW(node);
}

static void *(*const makers[])(size_t) = {brink_new_bytes, brink_new_fixed_bytes, brink_malloc,
                                          new_node};

static void check_period(size_t kinds)
{
    const struct brink_stats before = stats_now();
    for (size_t i = 0; i < (size_t)PERIOD * COLLECTIONS; i++)
        BRINK_KEEP_ALIVE(makers[i % kinds](bytes));
    const uint64_t count = stats_now().minor_collections + stats_now().major_collections -
                           before.minor_collections - before.major_collections;
    CHECK_THAT(count >= COLLECTIONS * 8 / 10 && count <= COLLECTIONS * 11 / 10,
               "%zu collections for objects of %zu bytes, of %zu kinds", (size_t)count, bytes,
               kinds);
}

static void any_size(void)
{
    for (bytes = 8; bytes <= 8 * KIB; bytes *= 4) {
        check_period(1);
        check_period(4);
    }
}

int main(void)
{
    tap_case("it collects every N allocations", "stress=50", any_size);
    return tap_done();
}
