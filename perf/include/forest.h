/* Live data under steady replacement: a table of five-way trees, like Sansom's T5. */
#ifndef PERF_FOREST_H
#define PERF_FOREST_H

#include "contender.h"

enum { BRANCHES = 5, FOREST_TREE_OBJECTS = 1 + BRANCHES + BRANCHES * BRANCHES };

typedef struct leaf {
    uint64_t values[BRANCHES];
} leaf;
TYPE(leaf);

typedef struct branch {
    void *children[BRANCHES];
} branch;
TYPE(branch, children);

enum { FOREST_TREE_BYTES = FOREST_TREE_OBJECTS * sizeof(branch) };

static inline branch *forest_twig(uint64_t seed)
{
    branch *const twig = NEW(branch);
    for (uint64_t i = 0; i < BRANCHES; i++) {
        leaf *const child = NEW_ATOMIC(leaf);
        *child = (leaf){{seed, i, seed + i, seed - i, seed * i}};
        twig->children[i] = child;
    }
    return twig;
}

static inline branch *forest_tree(uint64_t seed)
{
    branch *const root = NEW(branch);
    for (uint64_t i = 0; i < BRANCHES; i++)
        root->children[i] = forest_twig(seed + i);
    return root;
}

/* Follows one path from the root to a leaf. */
static inline uint64_t forest_sample(const branch *root, size_t path)
{
    const branch *const twig = root->children[path % BRANCHES];
    const leaf *const end = twig->children[path / BRANCHES % BRANCHES];
    return end->values[2];
}

static inline void forest_plant(branch **table, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++)
        SET(table[i], forest_tree(i));
}

/* Reads a tree, then puts a new one in its place. */
static inline uint64_t forest_replace(branch **slot, size_t step)
{
    const uint64_t sample = forest_sample(*slot, step);
    SET(*slot, forest_tree(step));
    return sample;
}

#endif
