/* sentinel pinned|none [OBJECTS]: times minor collections while many old objects point at one young
 * object that a global pins, as they would at an interpreter's nil, or at nothing. */
#include "tree.h"

enum { DEFAULT_OBJECTS = 2000000, COLLECTIONS = 500, GARBAGE_DEPTH = 12 };

static tree *volatile sentinel;

int main(int argc, char **argv)
{
    if (strcmp(text_argument(argc, argv, 1), "pinned") == 0)
        sentinel = NEW(tree);
    const size_t objects = count_argument(argc, argv, 2, DEFAULT_OBJECTS);
    tree *chain = NULL;
    for (size_t i = 0; i < objects; i++) {
        tree *const link = NEW(tree);
        *link = (tree){chain, sentinel};
        chain = link;
    }
    brink_collect_young();
    print_figure("building_minor_ns", stats_now().minor_ns);

    const struct brink_stats before = stats_now();
    for (int i = 0; i < COLLECTIONS; i++) {
        ESCAPE(tree_build(GARBAGE_DEPTH));
        brink_collect_young();
    }
    const struct brink_stats after = stats_now();
    const uint64_t collections = after.minor_collections - before.minor_collections;
    print_figure("mean_minor_ns", (after.minor_ns - before.minor_ns) / collections);
    print_figure("mean_slots", (after.remembered_slots - before.remembered_slots) / collections);

    uint64_t intact = 0;
    for (; chain != NULL; chain = chain->left)
        intact += chain->right == sentinel;
    print_answer(intact);
    return 0;
}
