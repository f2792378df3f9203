/* scopes [SCALE]: what a compiler's front end does. Nested scopes declare names and look them up,
 * and die when they close. Each function leaves a syntax tree, which lives until its file is
 * finished. */
#include "ledger.h"

enum { FILES = 24, FUNCTIONS = 4000, DEPTH = 4, BUCKETS = 8, NAMES = 200 };

typedef struct symbol {
    struct symbol *next;
    char *name;
    size_t number;
} symbol;
TYPE(symbol, next, name);

typedef struct scope {
    struct scope *outer;
    symbol **buckets;
} scope;
TYPE(scope, outer, buckets);

typedef struct syntax {
    struct syntax **parts;
    char *spelling;
    size_t count;
    size_t meaning;
} syntax;
TYPE(syntax, parts, spelling);

static uint64_t random_state = 1;

static size_t name_length(size_t number)
{
    return 2 + number % 14;
}

static void declare(scope *in, size_t number)
{
    char *const name = new_text(name_length(number), number);
    symbol *const made = NEW_COUNTED(symbol);
    *made = (symbol){in->buckets[number % BUCKETS], name, number};
    SET(in->buckets[number % BUCKETS], made);
}

/* How many scopes out the name is declared. */
static size_t look_up(const scope *in, size_t number)
{
    size_t distance = 0;
    for (; in != NULL; in = in->outer, distance++)
        for (const symbol *each = in->buckets[number % BUCKETS]; each != NULL; each = each->next)
            if (each->number == number)
                return distance;
    return distance;
}

static void close_scope(scope *dead)
{
    for (size_t i = 0; i < BUCKETS; i++) {
        for (symbol *each = dead->buckets[i], *next; each != NULL; each = next) {
            next = each->next;
            ledger_drop(each->name, name_length(each->number) + 1);
            ledger_drop(each, sizeof *each);
        }
    }
    ledger_drop(dead->buckets, BUCKETS * sizeof(symbol *));
    ledger_drop(dead, sizeof *dead);
}

static syntax *parse(scope *outer, int depth)
{
    syntax *const made = NEW_COUNTED(syntax);
    *made = (syntax){NULL, NULL, 0, 0};
    if (depth == 0 || (outer != NULL && random_below(&random_state, 3) == 0)) {
        const size_t number = random_below(&random_state, NAMES);
        made->meaning = look_up(outer, number) * NAMES + number;
        made->spelling = new_text(name_length(number), number);
        return made;
    }
    scope *const inner = NEW_COUNTED(scope);
    inner->outer = outer;
    inner->buckets = new_pointers(BUCKETS);
    made->count = 1 + random_below(&random_state, 6);
    made->parts = new_pointers(made->count);
    for (size_t i = 0; i < made->count; i++) {
        declare(inner, random_below(&random_state, NAMES));
        SET(made->parts[i], parse(inner, depth - 1));
    }
    close_scope(inner);
    return made;
}

static uint64_t generate(syntax *dead)
{
    uint64_t sum = dead->meaning;
    for (size_t i = 0; i < dead->count; i++)
        sum += generate(dead->parts[i]);
    if (dead->parts != NULL) {
        ledger_drop(dead->parts, dead->count * sizeof(syntax *));
    } else {
        sum += (uint8_t)dead->spelling[0];
        ledger_drop(dead->spelling, name_length(dead->meaning % NAMES) + 1);
    }
    ledger_drop(dead, sizeof *dead);
    return sum;
}

int main(int argc, char **argv)
{
    const size_t count = scaled(FUNCTIONS, workload_begin(argc, argv));
    uint64_t answer = 0;
    for (size_t file = 0; file < FILES; file++) {
        syntax **const functions = new_pointers(count);
        for (size_t i = 0; i < count; i++)
            SET(functions[i], parse(NULL, DEPTH));
        for (size_t i = 0; i < count; i++)
            answer = mix(answer, generate(functions[i]));
        ledger_drop(functions, count * sizeof(syntax *));
    }
    return workload_end(answer, ledger_peak());
}
