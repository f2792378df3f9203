/* long_lived_sites [SCALE]: indexes a stream of records. Each record is parsed into a list that
 * dies at once, and leaves an entry and a posting, from two other sites, that stay to the end. */
#include "list.h"

enum { RECORDS = 3000000, FIELDS = 12, BUCKETS = 4096 };

typedef struct posting {
    uint64_t record;
    uint64_t weight;
} posting;
TYPE(posting);

typedef struct entry {
    struct entry *next;
    posting *found;
    uint64_t key;
} entry;
TYPE(entry, next, found);

static void index_record(entry **buckets, size_t bucket, uint64_t record)
{
    posting *const found = NEW_ATOMIC(posting);
    *found = (posting){record, list_consume(list_build(FIELDS, record))};
    entry *const fresh = NEW(entry);
    *fresh = (entry){buckets[bucket], found, record * 7};
    SET(buckets[bucket], fresh);
}

int main(int argc, char **argv)
{
    const size_t records = scaled(RECORDS, workload_begin(argc, argv));
    entry **const buckets = NEW_POINTERS(BUCKETS);
    uint64_t random = 1;
    for (size_t i = 0; i < records; i++)
        index_record(buckets, random_below(&random, BUCKETS), i);

    uint64_t answer = 0;
    for (size_t i = 0; i < BUCKETS; i += 16)
        for (const entry *each = buckets[i]; each != NULL; each = each->next)
            answer = mix(answer, each->key + each->found->weight);
    return workload_end(answer, footprint_sum(footprint_of(records, sizeof(entry)),
                                              footprint_of(records, sizeof(posting))));
}
