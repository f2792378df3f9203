/* gcbench [SCALE]: the task of Ellis, Kovac and Boehm's GCBench. Trees are built top-down, by
 * stores into older nodes, and bottom-up, beside a long-lived tree and array. Scale 0.25 has the
 * original's sizes. */
#include "contender.h"

enum { MIN_DEPTH = 4, MAX_DEPTH = 18, ARRAY_LENGTH = 2000000 };

typedef struct node {
    struct node *left;
    struct node *right;
    int32_t i;
    int32_t j;
} node;
TYPE(node, left, right);

static size_t nodes_in_tree(int depth)
{
    return ((size_t)2 << depth) - 1;
}

static node *new_node(node *left, node *right)
{
    node *const result = NEW(node);
    *result = (node){left, right, 0, 0};
    return result;
}

static node *populate(node *parent, int depth)
{
    if (depth > 0) {
        SET(parent->left, new_node(NULL, NULL));
        SET(parent->right, new_node(NULL, NULL));
        populate(parent->left, depth - 1);
        populate(parent->right, depth - 1);
    }
    return parent;
}

static node *build_top_down(int depth)
{
    return populate(new_node(NULL, NULL), depth);
}

static node *build_bottom_up(int depth)
{
    if (depth == 0)
        return new_node(NULL, NULL);
    node *const left = build_bottom_up(depth - 1);
    return new_node(left, build_bottom_up(depth - 1));
}

static uint64_t count_nodes(const node *root)
{
    return root == NULL ? 0 : 1 + count_nodes(root->left) + count_nodes(root->right);
}

static void release_tree(node *root)
{
    if (root->left != NULL) {
        release_tree(root->left);
        release_tree(root->right);
    }
    RELEASE(root);
}

/* The original never reads these trees. One path of each goes into the answer. */
NOINLINE static uint64_t build_and_drop(node *(*build)(int depth), int depth)
{
    node *const root = build(depth);
    uint64_t height = 0;
    for (const node *step = root; step != NULL; step = height % 2 ? step->left : step->right)
        height++;
    if (MUST_RELEASE)
        release_tree(root);
    return height;
}

int main(int argc, char **argv)
{
    const double scale = workload_begin(argc, argv);
    const int max_depth = scaled_depth(MAX_DEPTH, scale);
    const size_t stretch_nodes = nodes_in_tree(max_depth + 2);
    uint64_t answer = build_and_drop(build_bottom_up, max_depth + 2);

    const node *const long_lived = build_top_down(max_depth);
    const size_t half_length = scaled(ARRAY_LENGTH / 2, scale);
    double *const array = NEW_BYTES(2 * half_length * sizeof(double));
    for (size_t i = 0; i < half_length; i++)
        array[i] = 1 / (double)(i + 1);

    for (int depth = MIN_DEPTH; depth <= max_depth; depth += 2) {
        const size_t trees = 2 * stretch_nodes / nodes_in_tree(depth);
        for (size_t i = 0; i < trees; i++)
            answer = mix(answer, build_and_drop(build_top_down, depth));
        for (size_t i = 0; i < trees; i++)
            answer = mix(answer, build_and_drop(build_bottom_up, depth));
    }

    answer = mix(mix(answer, count_nodes(long_lived)), (uint64_t)(1 / array[half_length / 2]));
    const struct footprint steady =
        footprint_sum(footprint_of(2 * nodes_in_tree(max_depth), sizeof(node)),
                      footprint_of(1, 2 * half_length * sizeof(double)));
    return workload_end(answer, footprint_max(steady, footprint_of(stretch_nodes, sizeof(node))));
}
