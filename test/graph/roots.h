/* The graph's roots, of every sort, and finding a way into the graph from them. */
#ifndef GRAPH_ROOTS_H
#define GRAPH_ROOTS_H

#include "model.h"

/* The largest range has `slots` of them. */
void roots_add(size_t slots);
void roots_remove(void);

size_t roots_count(void);
struct ref roots_at(size_t index);

/* The range that only finalizers store to. */
struct ref roots_for_revived(void);

/* Describes words that the caller makes roots in its own way, for less than a round. */
struct ref ambiguous_range(word *slots, size_t count);

void clear_range(struct ref range);

/* The end of a short random walk from a root, or NO_REF. */
struct ref pick(void);

/* A random word of a holder that has any, most often one that can point. */
size_t pick_word(const struct shadow *shadow);

/* Stores `ref` in a root or in an object. */
void place(struct ref ref);

#endif
