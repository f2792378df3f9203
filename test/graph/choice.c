#include "choice.h"

static __thread struct {
    uint64_t state;
    const uint8_t *script;
    size_t script_left;
} source;

void choice_seed(uint64_t seed)
{
    source.state = seed;
    source.state = random_bits();
}

void choice_follow(const uint8_t *script, size_t bytes)
{
    source.script = script;
    source.script_left = bytes;
}

size_t choice_script_left(void)
{
    return source.script_left;
}

/* SplitMix64. */
uint64_t random_bits(void)
{
    uint64_t bits = source.state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

size_t choose_below(size_t limit)
{
    if (source.script_left == 0)
        return random_bits() % limit;
    size_t number = 0;
    for (size_t range = limit - 1; range != 0 && source.script_left != 0; range >>= 8) {
        number = number << 8 | *source.script++;
        source.script_left--;
    }
    return number % limit;
}
