/* What most tests need of the heap. */
#ifndef TEST_HEAP_H
#define TEST_HEAP_H

#include <brink.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define NOINLINE __attribute__((noinline))

typedef struct node {
    struct node *left, *right;
    long key;
} node;
BRINK_TYPE(node, left, right);

/* An address in a form that pins nothing, for checking that an object has moved. */
struct hidden {
    uintptr_t complement;
};

static inline struct hidden hide(const void *address)
{
    return (struct hidden){~(uintptr_t)address};
}

NOINLINE bool is_at(const void *address, struct hidden hidden);

struct brink_stats stats_now(void);
size_t resident_bytes(void);

/* Overwrites the dead part of the stack, where stale words would pin objects. */
void clear_stack(void);

/* Allocates `bytes` of nodes that die at once. */
void make_garbage(size_t bytes);

/* Allocates through several minor and major collections that it does not ask for. */
void churn(void);

/* Keys `count - 1` down to 0, linked through `left`. */
node *list_new(size_t count);
bool list_is_whole(const node *list, size_t count);

#endif
