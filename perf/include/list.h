/* Lists of 16-byte cells. */
#ifndef PERF_LIST_H
#define PERF_LIST_H

#include "contender.h"

typedef struct cell {
    struct cell *next;
    uint64_t value;
} cell;
TYPE(cell, next);

static inline cell *cons(uint64_t value, cell *next)
{
    cell *const head = NEW(cell);
    head->next = next;
    head->value = value;
    return head;
}

static inline cell *list_build(size_t length, uint64_t first_value)
{
    cell *list = NULL;
    for (size_t i = 0; i < length; i++)
        list = cons(first_value + i, list);
    return list;
}

static inline uint64_t list_sum(const cell *list)
{
    uint64_t sum = 0;
    for (; list != NULL; list = list->next)
        sum += list->value;
    return sum;
}

/* Sums a list for the last time, freeing it in the same pass. */
static inline uint64_t list_consume(cell *list)
{
    uint64_t sum = 0;
    while (list != NULL) {
        cell *const next = list->next;
        sum += list->value;
        RELEASE(list);
        list = next;
    }
    return sum;
}

#endif
