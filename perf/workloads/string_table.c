/* string_table [SCALE]: a chained hash table from strings to strings, which grows by rehashing.
 * Keys are set, overwritten and deleted at random, so objects die one by one all over the heap. */
#include "ledger.h"

enum { KEYS = 400000, OPERATIONS = 3000000, MOST_VALUE_LENGTH = 120, KEY_BYTES = 12 };

typedef struct binding {
    struct binding *next;
    char *key;
    char *value;
    uint32_t hash, value_length;
} binding;
TYPE(binding, next, key, value);

typedef struct table {
    binding **buckets;
    size_t size, count;
} table;
TYPE(table, buckets);

static char *new_key(uint64_t number, uint32_t *hash)
{
    char *const key = new_text(KEY_BYTES - 1, 0);
    *hash = 2166136261U;
    for (size_t i = 0; i < KEY_BYTES - 1; i++, number /= 8) {
        key[i] = (char)('0' + number % 8);
        *hash = (*hash ^ (uint8_t)key[i]) * 16777619U;
    }
    *hash ^= *hash >> 15;
    return key;
}

static void grow(table *map)
{
    binding **const buckets = new_pointers(2 * map->size);
    for (size_t i = 0; i < map->size; i++) {
        for (binding *moved = map->buckets[i], *next; moved != NULL; moved = next) {
            binding **const bucket = &buckets[moved->hash & (2 * map->size - 1)];
            next = moved->next;
            SET(moved->next, *bucket);
            SET(*bucket, moved);
        }
    }
    ledger_drop(map->buckets, map->size * sizeof(binding *));
    SET(map->buckets, buckets);
    map->size *= 2;
}

/* A length of 0 deletes. Returns the first letter of the value that was there. */
static uint8_t put(table *map, uint64_t number, uint32_t length)
{
    uint32_t hash;
    char *const key = new_key(number, &hash);
    binding **link = &map->buckets[hash & (map->size - 1)];
    while (*link != NULL && ((*link)->hash != hash || strcmp((*link)->key, key) != 0))
        link = &(*link)->next;
    binding *const found = *link;
    if (found == NULL && length != 0) {
        char *const value = new_text(length, length);
        binding *const made = NEW_COUNTED(binding);
        *made = (binding){NULL, key, value, hash, length};
        SET(*link, made);
        if (++map->count > map->size)
            grow(map);
        return 0;
    }
    ledger_drop(key, KEY_BYTES);
    if (found == NULL)
        return 0;
    const uint8_t letter = (uint8_t)found->value[0];
    ledger_drop(found->value, found->value_length + 1);
    if (length != 0) {
        SET(found->value, new_text(length, length));
        found->value_length = length;
        return letter;
    }
    SET(*link, found->next);
    map->count--;
    ledger_drop(found->key, KEY_BYTES);
    ledger_drop(found, sizeof *found);
    return letter;
}

int main(int argc, char **argv)
{
    const double scale = workload_begin(argc, argv);
    const size_t keys = scaled(KEYS, scale);
    table *const map = NEW_COUNTED(table);
    *map = (table){NULL, 16, 0};
    map->buckets = new_pointers(map->size);
    uint64_t random = 1;
    uint64_t answer = 0;
    for (size_t left = scaled(OPERATIONS, scale); left != 0; left--) {
        const bool deletes = random_below(&random, 5) == 0;
        const uint32_t length =
            deletes ? 0 : 1 + (uint32_t)random_below(&random, MOST_VALUE_LENGTH);
        answer = mix(answer, put(map, random_below(&random, keys), length));
    }
    return workload_end(answer, ledger_peak());
}
