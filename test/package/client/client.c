/* What the package tests build against an installed Brink. It prints what they check. */
#include <brink.h>

#include <stdio.h>
#include <string.h>

typedef struct cell {
    struct cell *next;
    long value;
} cell;
BRINK_TYPE(cell, next);

cell *push(cell *list, long value);
void attach(cell *to, cell *next);

/* These two are disassembled. */
__attribute__((noinline)) cell *push(cell *list, long value)
{
    cell *head = BRINK_NEW(cell);
    head->next = list;
    head->value = value;
    return head;
}

__attribute__((noinline)) void attach(cell *to, cell *next)
{
    BRINK_SET(to->next, next);
}

int main(void)
{
    cell *holder = push(NULL, 0);
    for (long value = 1; value <= 200000; value++)
        attach(holder, push(holder->next, value));
    brink_collect();

    long sum = 0;
    for (const cell *c = holder; c != NULL; c = c->next)
        sum += c->value;
    struct brink_stats stats;
    brink_get_stats(&stats);
    printf("sum %ld, %s, %s, %s version\n", sum, stats.traps > 0 ? "trapped" : "no traps",
           stats.copied_bytes > 0 ? "moved" : "nothing moved",
           strcmp(brink_version(), BRINK_VERSION_STRING) == 0 ? "same" : "another");
    return 0;
}
