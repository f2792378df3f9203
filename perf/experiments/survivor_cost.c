/* survivor_cost list|tree|forest: builds 8 MiB of one shape, then times the minor collection that
 * promotes it and a major collection. The nursery must be large enough to hold it all. */
#include "forest.h"
#include "list.h"
#include "tree.h"

enum { TREE_DEPTH = 18, ROUNDS = 9 };

/* Precise, so that the survivors move. */
static void *survivors;
BRINK_ROOT(survivors);

/* Returns the bytes asked for. */
NOINLINE static size_t build(const char *shape)
{
    const size_t bytes = tree_footprint(TREE_DEPTH).bytes;
    if (strcmp(shape, "list") == 0) {
        survivors = list_build(bytes / sizeof(cell), 0);
    } else if (strcmp(shape, "tree") == 0) {
        survivors = tree_build(TREE_DEPTH);
    } else if (strcmp(shape, "forest") == 0) {
        survivors = brink_new_pointers(bytes / FOREST_TREE_BYTES);
        forest_plant(survivors, 0, bytes / FOREST_TREE_BYTES);
    } else {
        die("unknown shape", shape);
    }
    return bytes;
}

static uint64_t time_ns(void (*collect)(void))
{
    const uint64_t start_ns = now_ns();
    collect();
    return now_ns() - start_ns;
}

int main(int argc, char **argv)
{
    for (int i = 0; i < ROUNDS; i++) {
        const struct brink_stats before = stats_now();
        print_figure("survivor_bytes", build(text_argument(argc, argv, 1)));
        brink_collect_young();
        print_figure("promotion_ns", stats_now().minor_ns - before.minor_ns);
        print_figure("major_ns", time_ns(brink_collect));
    }
    return 0;
}
