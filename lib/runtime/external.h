/* Collecting for the sake of memory outside the heap: see policy/external.h. */
#ifndef RUNTIME_EXTERNAL_H
#define RUNTIME_EXTERNAL_H

/* Needs the lock. */
void external_collect_if_due(void);

#endif
