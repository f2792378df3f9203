/* Stopping threads at chosen instructions. Left to chance, a collection finds a thread mostly in a
 * few hot loops, or waiting. Here a thread steps through the start of an operation, and has another
 * collect at instructions picked at random. */
#ifndef GRAPH_STEPS_H
#define GRAPH_STEPS_H

#include <stdbool.h>

/* False on a processor where threads cannot be stepped one at a time. */
bool steps_are_possible(void);

/* Between these two, one thread must be calling steps_serve. */
void steps_begin_round(void);
void steps_end_round(void);

/* Waits a little for a request, and is true if it has had one. The caller then collects. */
bool steps_serve(void);

/* Sometimes makes the calling thread step through the code that follows. */
void steps_maybe(void);

#endif
