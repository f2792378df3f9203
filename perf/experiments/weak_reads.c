/* weak_reads [SCALE]: a table of weak references that is written and read at random. */
#include "contender.h"

enum { ENTRIES = 200000, LAPS = 24, TEXT_BYTES = 12 };

typedef struct symbol {
    char *text;
    uint64_t number;
} symbol;
TYPE(symbol, text);

int main(int argc, char **argv)
{
    contender_start();
    const size_t entries = scaled(ENTRIES, number_argument(argc, argv, 1, 1));
    brink_weak **const table = NEW_POINTERS(entries);
    symbol **const held = NEW_POINTERS(entries);
    uint64_t random = 1;
    uint64_t answer = 0;
    for (size_t i = 0; i < LAPS * entries; i++) {
        symbol *const made = NEW(symbol);
        made->text = NEW_BYTES(TEXT_BYTES);
        made->number = i;
        SET(held[i % entries], made);
        SET(table[random_below(&random, entries)], brink_weak_new(made));
        brink_weak *const entry = table[random_below(&random, entries)];
        const symbol *const found = entry != NULL ? brink_weak_get(entry) : NULL;
        /* One that is no longer held may or may not have been cleared. */
        if (found != NULL && found == held[found->number % entries])
            answer = mix(answer, found->number);
    }
    print_answer(answer);
    contender_print_figures();
    return 0;
}
