/* A program written for Boehm's collector. */
#include <gc/gc.h>

#include <stdio.h>
#include <string.h>

#if !defined(BRINK_GC) || defined(BRINK_SAFE_LOOPS)
#error "this should have Brink's gc.h, and none of its flags for loops"
#endif

static char *volatile text;

int main(void)
{
    text = GC_STRDUP("kept");
    for (int i = 0; i < 2000000; i++)
        memset(GC_MALLOC_ATOMIC(8), 'x', 8);
    printf("%.4s, %s\n", text, GC_get_gc_no() != 0 ? "collected" : "never collected");
}
