/* Running programs. */
#ifndef SCHEME_EVAL_H
#define SCHEME_EVAL_H

#include "value.h"

/* Evaluates `form` at the top level. */
value eval(value form);

/* `arguments` is a list that the procedure may keep. */
value apply(value procedure, value arguments);

const char *procedure_name(value procedure);

static inline bool is_procedure(value v)
{
    return has_type(v, TYPE_CLOSURE) || has_type(v, TYPE_PRIMITIVE);
}

/* Scheme's `apply`, which the evaluator carries out itself so that it makes a tail call. */
extern const primitive apply_primitive;

#endif
