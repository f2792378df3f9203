/* Objects that know where they were, so that a test can see both that they are whole and that they
 * have moved. */
#ifndef TEST_WITNESS_H
#define TEST_WITNESS_H

#include "heap.h"

/* Stale words in registers and on the stack may hold so many objects. */
enum { STALE_WORDS = 16 };

/* A node that has its own address, hidden, as its key, and a child with `id` as its key. */
node *witness_new(size_t id);
bool witness_is_whole(const node *witness, size_t id);
bool witness_has_moved(const node *witness);

/* Makes the present address the one that witness_has_moved compares with. */
void witness_note_address(node *witness);

/* Gives each slot a witness whose id is its index. */
void witnesses_fill(node **slots, size_t count);

/* Checks that each is whole, and returns how many have moved. */
size_t witnesses_moved(node *const *slots, size_t count);

/* A minor collection, a copying one and a compaction, with the nursery used again after each. */
void collect_in_every_way(void);

void force_compaction(void);

#endif
