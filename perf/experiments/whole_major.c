/* whole_major LIVE_MIB: the time of a major collection that finds everything alive. */
#include "forest.h"

enum { COLLECTIONS = 3 };

int main(int argc, char **argv)
{
    contender_start();
    const size_t trees = scaled(MEBIBYTE / FOREST_TREE_BYTES, number_argument(argc, argv, 1, 1024));
    branch **const table = NEW_POINTERS(trees);
    forest_plant(table, 0, trees);
    for (int i = 0; i < COLLECTIONS; i++) {
        const uint64_t start_ns = now_ns();
        contender_collect();
        print_figure("collection_ns", now_ns() - start_ns);
    }
    uint64_t answer = 0;
    for (size_t i = 0; i < trees; i++)
        answer = mix(answer, forest_sample(table[i], i));
    print_answer(answer);
    contender_print_figures();
    return 0;
}
