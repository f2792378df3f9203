#ifndef CLIENT_BIASED_H
#define CLIENT_BIASED_H

/* Sets values[i] to measure(n + i), for each i below n. */
void fill(long *values, long n);

/* Allocates, and returns `i`. */
long measure(long i);

#endif
