/* Comparing the whole heap with the model, while no other thread uses the graph. */
#ifndef GRAPH_AUDIT_H
#define GRAPH_AUDIT_H

#include <stdbool.h>
#include <stddef.h>

/* Checks every word that the roots lead to, and cuts off what lies beyond `max_words`. Other
 * threads may collect meanwhile. If none can, it sometimes checks that brink_walk finds all those
 * objects. */
void audit(size_t max_words, bool is_alone);

#endif
