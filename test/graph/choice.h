/* Where a thread's decisions come from: a seeded generator, or a fuzzer's input while it lasts. */
#ifndef GRAPH_CHOICE_H
#define GRAPH_CHOICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CHOOSE_FROM(array) ((array)[choose_below(COUNT_OF(array))])

void choice_seed(uint64_t seed);
void choice_follow(const uint8_t *script, size_t bytes);
size_t choice_script_left(void);

/* Never from the script: for contents, which steer nothing. */
uint64_t random_bits(void);

size_t choose_below(size_t limit);

static inline bool one_in(size_t n)
{
    return choose_below(n) == n - 1;
}

#endif
