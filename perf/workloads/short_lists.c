/* short_lists [SCALE]: builds a list, maps it to a second one and drops both, over and over. */
#include "list.h"

enum { LIST_LENGTH = 1000, ROUNDS = 40000 };

static cell *map_reversed(const cell *list)
{
    cell *result = NULL;
    for (; list != NULL; list = list->next)
        result = cons(list->value * 3 + 1, result);
    return result;
}

int main(int argc, char **argv)
{
    const size_t rounds = scaled(ROUNDS, workload_begin(argc, argv));
    uint64_t answer = 0;
    for (size_t i = 0; i < rounds; i++) {
        cell *const list = list_build(LIST_LENGTH, i);
        answer = mix(answer, list_consume(map_reversed(list)));
        answer = mix(answer, list_consume(list));
    }
    return workload_end(answer, footprint_of((size_t)2 * LIST_LENGTH, sizeof(cell)));
}
