/*
 * Bitmaps, as arrays of 64-bit words with the lowest bit first. Nothing here is atomic.
 */
#ifndef HEAP_BITS_H
#define HEAP_BITS_H

#include "trap/base.h"

#define NO_BIT SIZE_MAX

static inline uint64_t bit_mask(size_t index)
{
    return (uint64_t)1 << (index % 64);
}

static inline bool bit_test(const uint64_t *bits, size_t index)
{
    return (bits[index / 64] >> (index % 64) & 1) != 0;
}

static inline void bit_set(uint64_t *bits, size_t index)
{
    bits[index / 64] |= bit_mask(index);
}

static inline void bit_clear(uint64_t *bits, size_t index)
{
    bits[index / 64] &= ~bit_mask(index);
}

/* Clears the lowest set bit of a word that is not 0, and returns its index. */
static inline size_t bit_pop(uint64_t *word)
{
    const size_t index = (size_t)__builtin_ctzll(*word);
    *word &= *word - 1;
    return index;
}

static inline size_t bit_pop_highest(uint32_t *word)
{
    const unsigned index = 31 ^ (unsigned)__builtin_clz(*word);
    *word ^= 1U << index;
    return index;
}

static inline size_t bit_count(uint64_t word)
{
    word -= (word >> 1) & 0x5555555555555555;
    word = (word & 0x3333333333333333) + ((word >> 2) & 0x3333333333333333);
    return (((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101) >> 56;
}

/* The first bit that equals `value` at or after `from` and before `end`, or `end`. */
static inline size_t bit_next(const uint64_t *bits, size_t from, size_t end, bool value)
{
    for (; from < end; from = from / 64 * 64 + 64) {
        const uint64_t word = (value ? bits[from / 64] : ~bits[from / 64]) >> (from % 64);
        if (word != 0)
            return smaller(from + (size_t)__builtin_ctzll(word), end);
    }
    return end;
}

/* The last set bit at or before `from`, looking no further back than the word of bit `floor`. */
static inline size_t bit_previous(const uint64_t *bits, size_t from, size_t floor)
{
    uint64_t word = bits[from / 64] & (UINT64_MAX >> (63 - from % 64));
    for (size_t at = from / 64;; word = bits[--at]) {
        if (word != 0)
            return at * 64 + 63 - (size_t)__builtin_clzll(word);
        if (at <= floor / 64)
            return NO_BIT;
    }
}

/* Spreads the bits of a word: the finalizer of SplitMix64. */
static inline uint64_t bits_mix(uint64_t word)
{
    word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9;
    word = (word ^ (word >> 27)) * 0x94d049bb133111eb;
    return word ^ (word >> 31);
}

#endif
