/*
 * An expansion holds keywords themselves and not their names, so it means the same whatever the
 * program has named `if` or `lambda`.
 */
#include "syntax.h"

#include "error.h"
#include "symbol.h"

#define KEYWORD(name) object(&keywords[KEYWORD_##name])

/* LIST_ONTO(tail, a, b) is (a b . tail). */
#define LIST_ONTO(tail, ...)                \
    list_from((const value[]){__VA_ARGS__}, \
              sizeof((const value[]){__VA_ARGS__}) / (sizeof(value)), tail)
#define LIST(...) LIST_ONTO(NIL, __VA_ARGS__)

void check_form(value form, size_t fewest, size_t most)
{
    if (!is_list(form) || list_length(form) < fewest || list_length(form) > most)
        fail_with(form, "bad syntax");
}

static value sequence(value forms)
{
    return cons(KEYWORD(BEGIN), forms);
}

/* Applies `part` to each (name initial) of `bindings`. Those of `do` may also have a step. */
static value map_bindings(value bindings, size_t longest, value (*part)(value binding))
{
    list_builder parts = EMPTY_LIST_BUILDER;
    for (check_form(bindings, 0, ANY_NUMBER); bindings != NIL; bindings = cdr(bindings)) {
        check_form(car(bindings), 2, longest);
        list_add(&parts, part(car(bindings)));
    }
    return parts.first;
}

static value definition_of(value binding)
{
    return cons(KEYWORD(DEFINE), binding);
}

static value step_of(value binding)
{
    const value step = cdr(cdr(binding));
    return step == NIL ? car(binding) : car(step);
}

/* ((let () (define (name variable ...) body ...) name) initial ...) */
static value loop(value name, value bindings, size_t longest, value body)
{
    const value header = cons(name, map_bindings(bindings, longest, car));
    const value procedure = LIST(KEYWORD(LET), NIL, definition_of(cons(header, body)), name);
    return cons(procedure, map_bindings(bindings, longest, second));
}

/* ((lambda (variable ...) body ...) initial ...) */
static value expand_let(value operands)
{
    if (has_type(car(operands), TYPE_SYMBOL))
        return loop(car(operands), second(operands), 2, cdr(cdr(operands)));
    const value variables = map_bindings(car(operands), 2, car);
    return cons(LIST_ONTO(cdr(operands), KEYWORD(LAMBDA), variables),
                map_bindings(car(operands), 2, second));
}

/* (let (binding) (let* (others ...) body ...)) */
static value expand_let_star(value operands)
{
    const value bindings = car(operands);
    if (!is_pair(bindings) || cdr(bindings) == NIL)
        return cons(KEYWORD(LET), operands);
    return LIST(KEYWORD(LET), LIST(car(bindings)),
                LIST_ONTO(cdr(operands), KEYWORD(LET_STAR), cdr(bindings)));
}

/* (let () (define variable initial) ... (let () body ...)) */
static value expand_letrec(value operands)
{
    return LIST(KEYWORD(LET), NIL, sequence(map_bindings(car(operands), 2, definition_of)),
                LIST_ONTO(cdr(operands), KEYWORD(LET), NIL));
}

/* (if test (begin body ...) (cond others ...)) */
static value expand_cond(value clauses)
{
    if (clauses == NIL)
        return UNSPECIFIED;
    const value clause = car(clauses);
    check_form(clause, 1, ANY_NUMBER);
    if (car(clause) == symbol_named("else")) {
        if (cdr(clauses) != NIL)
            fail_with(clause, "else is not the last clause");
        return sequence(cdr(clause));
    }
    const value others = cons(KEYWORD(COND), cdr(clauses));
    if (cdr(clause) == NIL)
        return LIST(KEYWORD(OR), car(clause), others);
    return LIST(KEYWORD(IF), car(clause), sequence(cdr(clause)), others);
}

/* (if test (and others ...) #f) */
static value expand_and(value tests)
{
    if (tests == NIL)
        return TRUE;
    if (cdr(tests) == NIL)
        return car(tests);
    return LIST(KEYWORD(IF), car(tests), cons(KEYWORD(AND), cdr(tests)), FALSE);
}

static value expand_when(value operands)
{
    return LIST(KEYWORD(IF), car(operands), sequence(cdr(operands)));
}

static value expand_unless(value operands)
{
    return LIST(KEYWORD(IF), car(operands), UNSPECIFIED, sequence(cdr(operands)));
}

/* (let again ((variable initial) ...)
 *   (if test (begin result ...) (begin (begin body ...) (again step ...)))) */
static value expand_do(value operands)
{
    const value bindings = car(operands);
    const value ending = second(operands);
    check_form(ending, 1, ANY_NUMBER);
    const value again = uninterned_symbol("do");
    const value repeat = LIST(KEYWORD(BEGIN), sequence(cdr(cdr(operands))),
                              cons(again, map_bindings(bindings, 3, step_of)));
    const value body = LIST(KEYWORD(IF), car(ending), sequence(cdr(ending)), repeat);
    return loop(again, bindings, 3, LIST(body));
}

const keyword keywords[KEYWORD_COUNT] = {
    [KEYWORD_QUOTE] = {TYPE_KEYWORD, "quote", NULL, 1, 1},
    [KEYWORD_IF] = {TYPE_KEYWORD, "if", NULL, 2, 3},
    [KEYWORD_OR] = {TYPE_KEYWORD, "or", NULL, 0, ANY_NUMBER},
    [KEYWORD_BEGIN] = {TYPE_KEYWORD, "begin", NULL, 0, ANY_NUMBER},
    [KEYWORD_LAMBDA] = {TYPE_KEYWORD, "lambda", NULL, 2, ANY_NUMBER},
    [KEYWORD_DEFINE] = {TYPE_KEYWORD, "define", NULL, 2, ANY_NUMBER},
    [KEYWORD_SET] = {TYPE_KEYWORD, "set!", NULL, 2, 2},
    [KEYWORD_LET] = {TYPE_KEYWORD, "let", expand_let, 2, ANY_NUMBER},
    [KEYWORD_LET_STAR] = {TYPE_KEYWORD, "let*", expand_let_star, 2, ANY_NUMBER},
    [KEYWORD_LETREC] = {TYPE_KEYWORD, "letrec", expand_letrec, 2, ANY_NUMBER},
    [KEYWORD_COND] = {TYPE_KEYWORD, "cond", expand_cond, 0, ANY_NUMBER},
    [KEYWORD_AND] = {TYPE_KEYWORD, "and", expand_and, 0, ANY_NUMBER},
    [KEYWORD_WHEN] = {TYPE_KEYWORD, "when", expand_when, 2, ANY_NUMBER},
    [KEYWORD_UNLESS] = {TYPE_KEYWORD, "unless", expand_unless, 2, ANY_NUMBER},
    [KEYWORD_DO] = {TYPE_KEYWORD, "do", expand_do, 2, ANY_NUMBER},
};

void define_keywords(void)
{
    for (size_t i = 0; i < KEYWORD_COUNT; i++)
        define_global(symbol_named(keywords[i].name), object(&keywords[i]));
}
