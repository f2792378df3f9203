/* Impossible sizes fail cleanly, and no size steps over a guard. */
#include "tap.h"
#include "witness.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

typedef struct {
    size_t length;
    node *items[];
} vector;
BRINK_TYPE(vector, items);

#define DEFINE_SIZED(bytes) \
    typedef struct {        \
        char data[bytes];   \
    } sized_##bytes;        \
    BRINK_TYPE(sized_##bytes)
DEFINE_SIZED(4080);
DEFINE_SIZED(4081);
DEFINE_SIZED(70000);
DEFINE_SIZED(3000000);

#define CHECK_FAILS(allocation) (errno = 0, CHECK((allocation) == NULL && errno == ENOMEM))

static void check_count_fails(size_t count)
{
    CHECK_FAILS(brink_try_new_pointers(count));
    CHECK_FAILS(BRINK_TRY_NEW_ARRAY(node, count));
    CHECK_FAILS(BRINK_TRY_NEW_FLEX(vector, items, count));
    CHECK_FAILS(brink_try_resize(brink_new_pointers(1), count));
    CHECK_FAILS(brink_try_new_bytes(count));
    CHECK_FAILS(brink_try_new_fixed_bytes(count));
}

static void impossible_sizes(void)
{
    const node *list = list_new(1000);
    const size_t edges[] = {SIZE_MAX, SIZE_MAX / 2, SIZE_MAX / 8, SIZE_MAX / sizeof(node),
                            (size_t)1 << 48};
    for (size_t i = 0; i < sizeof edges / sizeof edges[0]; i++) {
        for (size_t k = 0; k < 70000; k += 1 + k / 32) {
            check_count_fails(edges[i] - k);
            if (edges[i] != SIZE_MAX)
                check_count_fails(edges[i] + k);
        }
    }
    collect_in_every_way();
    CHECK(list_is_whole(list, 1000));
}

static void impossible_without_try(void)
{
    BRINK_KEEP_ALIVE(BRINK_NEW_ARRAY(node, SIZE_MAX / sizeof(node) + 2));
}

static void check_and_dirty(char *object, size_t bytes)
{
    CHECK(brink_size(object) >= bytes && object[0] == 0 &&
          memcmp(object, object + 1, bytes - 1) == 0);
    memset(object, 0xff, bytes);
}

/* The small objects in between bring the large ones to the guard at ever other distances. */
static void sizes_round_a_guard(void)
{
    const node *list = list_new(1000);
    for (size_t i = 0; i < 3000; i++) {
        check_and_dirty(brink_new_bytes(1 + i % 200), 1 + i % 200);
        check_and_dirty(BRINK_NEW(sized_4080)->data, 4080);
        check_and_dirty(BRINK_NEW(sized_4081)->data, 4081);
        check_and_dirty(brink_new_bytes(4000 + i % 200), 4000 + i % 200);
        if (i % 10 == 0)
            check_and_dirty(BRINK_NEW(sized_70000)->data, 70000);
        if (i % 300 == 0)
            check_and_dirty(BRINK_NEW(sized_3000000)->data, 3000000);
    }
    CHECK(stats_now().minor_collections > 10 && list_is_whole(list, 1000));
}

int main(void)
{
    tap_case("impossible sizes and counts give NULL and ENOMEM", "verify=1", impossible_sizes);
    tap_case_dies("without TRY they get the report", "", impossible_without_try, SIGABRT,
                  "out of memory: no room for a request of an impossible size");
    tap_case("sizes that could step over a guard give whole objects", "verify=1,nursery=64K",
             sizes_round_a_guard);
    tap_case("they do with the smallest nursery too", "nursery=4K", sizes_round_a_guard);
    return tap_done();
}
