/* What every measured program shares. A program prints its answer on stdout, and its figures on
 * stderr as lines of the form "perf: NAME VALUE". */
#ifndef PERF_PROGRAM_H
#define PERF_PROGRAM_H

#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define NOINLINE __attribute__((noinline))
#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define MEBIBYTE (1024 * 1024)

/* Makes the compiler produce `value`, and all stores before this point. */
#define ESCAPE(value) __asm__ volatile("" : : "r"(value) : "memory")

__attribute__((noreturn)) static inline void die(const char *problem, const char *detail)
{
    (void)fprintf(stderr, "%s: %s\n", problem, detail);
    exit(2);
}

static inline void *allocated(void *memory)
{
    if (__builtin_expect(memory == NULL, 0))
        die("out of memory", "the allocator returned NULL");
    return memory;
}

static inline void print_figure(const char *name, uint64_t value)
{
    (void)fprintf(stderr, "perf: %s %" PRIu64 "\n", name, value);
}

static inline void print_answer(uint64_t answer)
{
    printf("%" PRIu64 "\n", answer);
}

static inline const char *text_argument(int argc, char **argv, int index)
{
    if (index >= argc)
        die(argv[0], "too few arguments; the head of its source file lists them");
    return argv[index];
}

static inline double number_argument(int argc, char **argv, int index, double fallback)
{
    if (index >= argc)
        return fallback;
    char *end = NULL;
    const double number = strtod(argv[index], &end);
    if (end == argv[index] || *end != '\0' || !(number >= 0 && number < 1e15))
        die("expected a number from 0 to 1e15", argv[index]);
    return number;
}

static inline size_t count_argument(int argc, char **argv, int index, size_t fallback)
{
    return (size_t)number_argument(argc, argv, index, (double)fallback);
}

/* Never 0, so that the smallest scale still runs every loop. */
static inline size_t scaled(size_t count, double scale)
{
    return (size_t)fmax(1, round((double)count * scale));
}

/* The depth of the binary tree nearest to `scale` times the size of one that is `depth` deep. */
static inline int scaled_depth(int depth, double scale)
{
    enum { LEAST = 4, MOST = 40 };
    const int nearest = (int)fmax(0, depth + round(log2(scale)));
    if (nearest > MOST)
        die("the scale is too large", "its tree would not fit in any memory");
    return nearest < LEAST ? LEAST : nearest;
}

static inline uint64_t clock_ns(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static inline uint64_t now_ns(void)
{
    return clock_ns(CLOCK_MONOTONIC);
}

/* A linear congruential generator's top bits, for a `bound` under 2^32. */
static inline size_t random_below(uint64_t *state, size_t bound)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (size_t)((*state >> 32) * bound >> 32);
}

static inline uint64_t mix(uint64_t checksum, uint64_t value)
{
    return checksum * 31 + value;
}

#endif
