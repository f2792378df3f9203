/* The verifier, which verify=1 turns on. It checks every slot of every object against the
 * invariants in docs/architecture.md, and dies naming the first that is wrong. It changes nothing
 * that the program or the collector can tell. */
#ifndef CHECK_VERIFY_H
#define CHECK_VERIFY_H

/* With the world stopped and the threads prepared, before or after a collection. */
void verify_heap(void);

#endif
