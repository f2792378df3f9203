/* Small things that every module uses. */
#ifndef TRAP_BASE_H
#define TRAP_BASE_H

#include <errno.h>
#include <features.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define GIB ((size_t)1 << 30)
#define WORD_BYTES ((size_t)8)

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define COMPILER_FENCE() __asm__ volatile("" : : : "memory")

/* Signal handlers use these. glibc's other models may call malloc. musl's never do, and it refuses
 * to dlopen a module that uses this one. */
#ifdef __GLIBC__
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))
#else
#define THREAD_LOCAL __thread
#endif

/* Marks a variable of Brink's own, which root scanning leaves out. */
#define NOT_A_ROOT __attribute__((section("brink_state")))

/* Marks a function that reads memory whatever it holds, ASan's red zones included. */
#define READS_ANY_MEMORY __attribute__((no_sanitize("address", "undefined")))

static inline void restore_errno(const int *saved)
{
    errno = *saved;
}

/* errno is put back however the enclosing block is left. */
#define KEEP_ERRNO __attribute__((cleanup(restore_errno), unused)) const int kept_errno = errno

/* The addresses from `start` up to, and without, `end`. */
struct range {
    uintptr_t start;
    uintptr_t end;
};

static inline bool range_holds(struct range range, uintptr_t address)
{
    return address - range.start < range.end - range.start;
}

static inline size_t range_bytes(struct range range)
{
    return range.end - range.start;
}

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* a - b, or 0 where that would be negative. */
static inline size_t excess(size_t a, size_t b)
{
    return a > b ? a - b : 0;
}

/* Both take a power of two. */
static inline uintptr_t align_down(uintptr_t value, size_t alignment)
{
    return value & ~(alignment - 1);
}

static inline uintptr_t align_up(uintptr_t value, size_t alignment)
{
    return align_down(value + alignment - 1, alignment);
}

#endif
