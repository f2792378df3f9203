/* This file knows nothing of Brink. Left to themselves, both compilers keep only values - n. */
#include "biased.h"

__attribute__((noinline)) void fill(long *values, long n)
{
    for (long i = 0; i < 2 * n; i++)
        if (i >= n)
            values[i - n] = measure(i);
}
