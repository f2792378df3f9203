/* search_tree [SCALE]: a balanced search tree whose payloads, short lists, are replaced at random.
 * Nearly every payload outlives the nursery, and dies old. */
#include "list.h"

enum { KEYS = 200000, PAYLOAD_CELLS = 16, REPLACEMENTS_PER_KEY = 5 };

typedef struct entry {
    struct entry *left;
    struct entry *right;
    cell *payload;
    size_t key;
} entry;
TYPE(entry, left, right, payload);

static entry *build(size_t first_key, size_t end_key)
{
    if (first_key == end_key)
        return NULL;
    entry *const root = NEW(entry);
    root->key = first_key + (end_key - first_key) / 2;
    root->payload = list_build(PAYLOAD_CELLS, root->key);
    root->left = build(first_key, root->key);
    root->right = build(root->key + 1, end_key);
    return root;
}

static entry *find(entry *root, size_t key)
{
    while (root->key != key)
        root = key < root->key ? root->left : root->right;
    return root;
}

int main(int argc, char **argv)
{
    const size_t keys = scaled(KEYS, workload_begin(argc, argv));
    entry *const root = build(0, keys);
    uint64_t random = 1;
    uint64_t answer = 0;
    for (size_t i = 0; i < keys * REPLACEMENTS_PER_KEY; i++) {
        entry *const found = find(root, random_below(&random, keys));
        answer = mix(answer, list_consume(found->payload));
        SET(found->payload, list_build(PAYLOAD_CELLS, i));
    }
    return workload_end(answer, footprint_sum(footprint_of(keys, sizeof(entry)),
                                              footprint_of(keys * PAYLOAD_CELLS, sizeof(cell))));
}
