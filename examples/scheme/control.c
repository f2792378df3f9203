/* Equivalence, errors, output, and the interpreter itself. */
#include "primitive.h"

#include "eval.h"
#include "print.h"
#include "source.h"
#include "symbol.h"

#include <string.h>

PREDICATE(eq_p, v == arguments[1])
PREDICATE(equal_p, is_equal(v, arguments[1]))
PREDICATE(false_p, v == FALSE)
PREDICATE(boolean_p, v == FALSE || v == TRUE)
PREDICATE(procedure_p, is_procedure(v))
PREDICATE(defined_p, expect_symbol(v)->global != UNBOUND)

PRIMITIVE(raise_error)
{
    FILE *message = error_begin();
    print(message, arguments[0], AS_TEXT);
    for (size_t i = 1; i < count; i++) {
        fputc(' ', message);
        print(message, arguments[i], AS_SOURCE);
    }
    error_raise();
}

/* Replaces the thunk at `data` with its result. */
static void call_thunk(void *data)
{
    value *slot = data;
    *slot = apply(*slot, NIL);
}

/* (try thunk handler): the thunk's result or, if it raises an error, (handler message). */
PRIMITIVE(try_thunk)
{
    value result = arguments[0];
    const char *problem = attempt(call_thunk, &result);
    if (problem == NULL)
        return result;
    return apply(arguments[1], cons(object(string_from(problem, strlen(problem))), NIL));
}

PRIMITIVE(display_value)
{
    print(stdout, arguments[0], AS_TEXT);
    return UNSPECIFIED;
}

PRIMITIVE(write_value)
{
    print(stdout, arguments[0], AS_SOURCE);
    return UNSPECIFIED;
}

PRIMITIVE(newline)
{
    putchar('\n');
    return UNSPECIFIED;
}

PRIMITIVE(evaluate)
{
    return eval(arguments[0]);
}

PRIMITIVE(load)
{
    load_file(expect_string(arguments[0])->text);
    return UNSPECIFIED;
}

PRIMITIVE(collect)
{
    brink_collect();
    return UNSPECIFIED;
}

PRIMITIVE(count_symbols)
{
    return fixnum((int64_t)symbol_count());
}

const primitive control_primitives[] = {
    ENTRY("eq?", eq_p, 2, 2),
    ENTRY("eqv?", eq_p, 2, 2),
    ENTRY("equal?", equal_p, 2, 2),
    ENTRY("not", false_p, 1, 1),
    ENTRY("boolean?", boolean_p, 1, 1),
    ENTRY("procedure?", procedure_p, 1, 1),
    ENTRY("defined?", defined_p, 1, 1),
    ENTRY("error", raise_error, 1, ANY_NUMBER),
    ENTRY("try", try_thunk, 2, 2),
    ENTRY("display", display_value, 1, 1),
    ENTRY("write", write_value, 1, 1),
    ENTRY("newline", newline, 0, 0),
    ENTRY("eval", evaluate, 1, 1),
    ENTRY("load", load, 1, 1),
    ENTRY("collect", collect, 0, 0),
    ENTRY("symbol-count", count_symbols, 0, 0),
    END_OF_TABLE,
};
