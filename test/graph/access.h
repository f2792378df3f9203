/* Reading and writing the heap in step with the model. Every read is a check. */
#ifndef GRAPH_ACCESS_H
#define GRAPH_ACCESS_H

#include "model.h"

/* Gives a new object its shadow. */
struct ref adopt(void *object, const struct kind *kind, size_t elements, bool is_fixed);

/* The object that the word `found` leads to, where `expected` describes the word. It steps
 * `expected` past any indirections that the collector has taken out. */
struct ref identify(struct value *expected, uint64_t found);

/* Checks what makes the object itself: its stamp, size and alignment, and that it moves only if it
 * may. */
void inspect(struct ref ref);

/* Checks one word, and returns the object that it points at, or NO_REF. */
struct ref load(struct ref holder, size_t index);

/* The same in an object that the program no longer reaches. */
struct ref load_from_dead(struct ref holder, size_t index);

/* Past the indirections that it stands for. */
struct ref settle(struct ref ref);

bool can_point(const struct shadow *shadow, size_t index);

enum barrier {
    BARRIER_NONE,
    BARRIER_SET,
    BARRIER_ATOMIC,
    BARRIER_SWAP,
    BARRIER_BULK,
    BARRIER_KINDS
};

/* Makes the word point at `target`. With NO_REF, or if the word holds data, it gets something else
 * that its role allows. A word that may not change is left alone. */
void store_with(enum barrier barrier, struct ref holder, size_t index, struct ref target);

/* With any barrier that the holder needs. */
void store(struct ref holder, size_t index, struct ref target);

/* Adds to the addresses outside the heap that stores use. `address` stays valid for good. */
void offer_foreign_address(const void *address);

#endif
