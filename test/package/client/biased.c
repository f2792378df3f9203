#include "biased.h"

#include <brink.h>
#include <stdio.h>

static long *volatile values;
BRINK_ROOT(values);
static volatile long count = 100;

__attribute__((noinline)) long measure(long i)
{
    brink_new_pointers(30);
    return i;
}

/* Returns where the array is, in a form that pins nothing. */
__attribute__((noinline)) static uintptr_t allocate(void)
{
    values = brink_new_bytes((size_t)count * sizeof *values);
    return ~(uintptr_t)values;
}

__attribute__((noinline)) static void clear_stack(void)
{
    volatile uintptr_t words[1024];
    for (size_t i = 0; i < sizeof words / sizeof words[0]; i++)
        words[i] = 0;
}

int main(void)
{
    const volatile uintptr_t birthplace = allocate();
    clear_stack();
    fill(values, count);
    clear_stack();
    brink_collect();
    bool is_right = true;
    for (long i = 0; i < count; i++)
        is_right &= values[i] == count + i;
    printf("%s, %s\n", is_right ? "right" : "wrong",
           ~(uintptr_t)values != birthplace ? "moved" : "stayed");
}
