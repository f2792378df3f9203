/*
 * A program written for Boehm's collector, which docs/migrating.md ports in three steps. It defines
 * some functions of x, and adds up a high derivative of each at several points.
 *
 * usage: derive [ROUNDS]
 */
#include <gc.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum kind { NUMBER, VARIABLE, SUM, PRODUCT };
enum { BUCKETS = 256, FUNCTIONS = 200, ORDER = 5 };

typedef struct term {
    const struct term *left, *right;
    enum kind kind;
    int number;
} term;

typedef struct definition {
    struct definition *next;
    const char *name;
    const term *body;
} definition;

static definition **table;

static const term *make(enum kind kind, int number, const term *left, const term *right)
{
    term *t = GC_NEW(term);
    t->kind = kind;
    t->number = number;
    t->left = left;
    t->right = right;
    return t;
}

static const term *number(int value)
{
    return make(NUMBER, value, NULL, NULL);
}

static const term *combine(enum kind kind, const term *left, const term *right)
{
    if (left->kind == NUMBER && left->number == 0)
        return kind == SUM ? right : left;
    if (right->kind == NUMBER && right->number == 0)
        return kind == SUM ? left : right;
    return make(kind, 0, left, right);
}

static const term *derive(const term *t)
{
    if (t->kind == NUMBER || t->kind == VARIABLE)
        return number(t->kind == VARIABLE);
    if (t->kind == SUM)
        return combine(SUM, derive(t->left), derive(t->right));
    return combine(SUM, combine(PRODUCT, derive(t->left), t->right),
                   combine(PRODUCT, t->left, derive(t->right)));
}

static unsigned long evaluate(const term *t, unsigned long x)
{
    if (t->kind == NUMBER || t->kind == VARIABLE)
        return t->kind == NUMBER ? (unsigned long)t->number : x;
    const unsigned long left = evaluate(t->left, x);
    const unsigned long right = evaluate(t->right, x);
    return t->kind == SUM ? left + right : left * right;
}

/* The definition of `name`, which is added if it is new. */
static definition *look_up(const char *name)
{
    size_t hash = 0;
    for (const char *c = name; *c != '\0'; c++)
        hash = hash * 31 + (unsigned char)*c;
    definition **link = &table[hash % BUCKETS];
    while (*link != NULL && strcmp((*link)->name, name) != 0)
        link = &(*link)->next;
    if (*link == NULL) {
        definition *added = GC_NEW(definition);
        added->name = GC_STRDUP(name);
        *link = added;
    }
    return *link;
}

static definition *function(int index)
{
    char name[16];
    snprintf(name, sizeof name, "f%d", index);
    return look_up(name);
}

/* (x + first)(x + first + 1)... */
static const term *polynomial(int first)
{
    const term *product = number(1);
    for (int i = 0; i <= ORDER; i++) {
        const term *factor = combine(SUM, make(VARIABLE, 0, NULL, NULL), number(first + i));
        product = combine(PRODUCT, product, factor);
    }
    return product;
}

int main(int argc, char **argv)
{
    GC_INIT();
    const long rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 30;
    table = GC_MALLOC(BUCKETS * sizeof *table);
    unsigned long total = 0;
    for (long round = 0; round < rounds; round++) {
        for (int i = 0; i < FUNCTIONS; i++)
            function(i)->body = polynomial(i + (int)(round % 100));
        for (int i = 0; i < FUNCTIONS; i++) {
            const term *t = function(i)->body;
            for (int order = 0; order < ORDER; order++)
                t = derive(t);
            total += evaluate(t, (unsigned long)round);
        }
    }
    printf("%lu\n", total);
}
