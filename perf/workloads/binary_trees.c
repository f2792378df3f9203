/* binary_trees [SCALE]: the Benchmarks Game's task. One tree stretches the heap, one stays, and
 * many of each smaller depth come and go. */
#include "tree.h"

enum { MIN_DEPTH = 4, MAX_DEPTH = 18 };

NOINLINE static uint64_t build_and_drop(int depth, size_t trees)
{
    uint64_t nodes = 0;
    for (size_t i = 0; i < trees; i++)
        nodes += tree_consume(tree_build(depth));
    return nodes;
}

int main(int argc, char **argv)
{
    const int max_depth = scaled_depth(MAX_DEPTH, workload_begin(argc, argv));
    uint64_t answer = build_and_drop(max_depth + 1, 1);
    const tree *const long_lived = tree_build(max_depth);
    for (int depth = MIN_DEPTH; depth <= max_depth; depth += 2)
        answer = mix(answer, build_and_drop(depth, (size_t)1 << (max_depth - depth + MIN_DEPTH)));
    return workload_end(mix(answer, tree_count(long_lived)), tree_footprint(max_depth + 1));
}
