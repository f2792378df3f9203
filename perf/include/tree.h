/* Complete binary trees of 16-byte nodes. */
#ifndef PERF_TREE_H
#define PERF_TREE_H

#include "contender.h"

typedef struct tree {
    struct tree *left;
    struct tree *right;
} tree;
TYPE(tree, left, right);

static inline struct footprint tree_footprint(int depth)
{
    return footprint_of(((size_t)2 << depth) - 1, sizeof(tree));
}

static inline tree *tree_build(int depth)
{
    tree *const left = depth > 0 ? tree_build(depth - 1) : NULL;
    tree *const right = depth > 0 ? tree_build(depth - 1) : NULL;
    tree *const root = NEW(tree);
    root->left = left;
    root->right = right;
    return root;
}

static inline uint64_t tree_count(const tree *root)
{
    return root->left == NULL ? 1 : 1 + tree_count(root->left) + tree_count(root->right);
}

/* Counts a tree for the last time, freeing it in the same pass. */
static inline uint64_t tree_consume(tree *root)
{
    const uint64_t count =
        root->left == NULL ? 1 : 1 + tree_consume(root->left) + tree_consume(root->right);
    RELEASE(root);
    return count;
}

#endif
