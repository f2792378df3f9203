/* Calls that may run out of memory. */
#ifndef GRAPH_ATTEMPT_H
#define GRAPH_ATTEMPT_H

#include <stdbool.h>

/* From now on the out-of-memory handler retries or leaves by longjmp, where it would have aborted.
 */
void attempts_recover(void);

/* False if the handler left `call`, or if it was not made because memory is known to be short. */
bool attempt(void (*call)(void *data), void *data);

/* Checks and counts the NULL of a TRY form. */
void attempt_was_refused(void);

/* True when so much has been refused since the last reset that the graph had better shrink. */
bool attempts_are_starved(void);
void attempts_reset(void);

#endif
