/* verify=1: checks the whole heap, and dies naming the first thing that is wrong. */
#ifndef COLLECT_VERIFY_H
#define COLLECT_VERIFY_H

/* With the world stopped and the threads prepared, before or after a collection. */
void verify_heap(void);

#endif
