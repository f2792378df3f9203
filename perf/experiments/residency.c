/* residency SHARE [TURNOVER]: fills SHARE of the heap limit with live data, then allocates TURNOVER
 * times the limit by replacing that data at random. */
#include "forest.h"

enum { HEADER_BYTES = 8, MOST_TREE_BYTES = FOREST_TREE_BYTES + FOREST_TREE_OBJECTS * HEADER_BYTES };

static void print_major(const struct brink_event *event, void *unused)
{
    (void)unused;
    if (event->kind == BRINK_EVENT_MAJOR || event->kind == BRINK_EVENT_COMPACTION)
        print_figure(event->kind == BRINK_EVENT_MAJOR ? "copying_ns" : "compaction_ns",
                     event->pause_ns);
}

/* What a tree takes depends on whether its objects keep their headers, so approach from below. */
static size_t fill(branch **table, size_t capacity, uint64_t wanted_bytes)
{
    size_t trees = 0;
    for (;;) {
        brink_collect();
        const uint64_t live_bytes = stats_now().live_bytes;
        const size_t more =
            live_bytes < wanted_bytes ? (wanted_bytes - live_bytes) / MOST_TREE_BYTES : 0;
        if (more <= trees / 200 || trees + more > capacity)
            return trees;
        forest_plant(table, trees, trees + more);
        trees += more;
    }
}

int main(int argc, char **argv)
{
    if (brink_init("") != 0 || stats_now().heap_limit == 0)
        die(argv[0], "needs heap_limit in BRINK_OPTIONS");
    const size_t limit = stats_now().heap_limit;
    const size_t wanted_bytes = scaled(limit, number_argument(argc, argv, 1, 0.25));
    const size_t capacity = wanted_bytes / FOREST_TREE_BYTES;
    branch **const table = brink_new_pointers(capacity);
    const size_t trees = fill(table, capacity, wanted_bytes);
    if (trees == 0)
        die(argv[0], "the share is too small to hold a tree");

    const size_t steps = scaled(limit / FOREST_TREE_BYTES, number_argument(argc, argv, 2, 1));
    const struct brink_stats before = stats_now();
    const uint64_t start_ns = now_ns();
    brink_on_collection(print_major, NULL);
    uint64_t random = 1;
    uint64_t answer = 0;
    for (size_t i = 0; i < steps; i++)
        answer = mix(answer, forest_replace(&table[random_below(&random, trees)], i));

    print_figure("steady_ns", now_ns() - start_ns);
    print_figure("steady_gc_ns", stats_now().gc_ns - before.gc_ns);
    print_figure("steady_bytes", steps * FOREST_TREE_BYTES);
    print_figure("live_bytes", before.live_bytes);
    print_answer(answer);
    return 0;
}
