#include "analyse.h"

#include "error.h"
#include "syntax.h"

/* The names of one frame's slots. The top level has no scope. */
typedef struct scope {
    const struct scope *outer;
    list_builder names;
    uint32_t size;
} scope;

static node *analyse(value form, const scope *where);

static bool find_local(value name, const scope *where, lexical_address *found)
{
    for (found->depth = 0; where != NULL; where = where->outer, found->depth++) {
        found->index = 0;
        for (value names = where->names.first; names != NIL; names = cdr(names), found->index++)
            if (car(names) == name)
                return true;
    }
    return false;
}

static bool is_declared_in(value name, const scope *where)
{
    lexical_address address;
    return find_local(name, where, &address) && address.depth == 0;
}

static void check_name(value name)
{
    if (!has_type(name, TYPE_SYMBOL))
        fail_with(name, "not a variable name");
}

static void declare(value name, scope *where)
{
    check_name(name);
    if (is_declared_in(name, where))
        fail_with(name, "duplicate variable");
    list_add(&where->names, name);
    where->size++;
}

/* The keyword that `form` stands for, or NULL. */
static const keyword *keyword_of(value form, const scope *where)
{
    lexical_address address;
    if (has_type(form, TYPE_SYMBOL) && !find_local(form, where, &address))
        form = ((const symbol *)object_of(form))->global;
    return form != UNBOUND && has_type(form, TYPE_KEYWORD) ? object_of(form) : NULL;
}

static value defined_name(value operands)
{
    return is_pair(car(operands)) ? car(car(operands)) : car(operands);
}

/* Gives each of a body's definitions a slot beforehand, so that they can refer to each other. */
static void declare_definitions(value body, scope *where)
{
    check_stack();
    for (; is_pair(body); body = cdr(body)) {
        const value form = car(body);
        if (!is_pair(form) || !is_pair(cdr(form)))
            continue;
        const keyword *head = keyword_of(car(form), where);
        if (head == &keywords[KEYWORD_BEGIN])
            declare_definitions(cdr(form), where);
        if (head == &keywords[KEYWORD_DEFINE] && !is_declared_in(defined_name(cdr(form)), where))
            declare(defined_name(cdr(form)), where);
    }
}

static node *node_new(enum node_kind kind, value datum, size_t child_count)
{
    node *fresh = BRINK_NEW_FLEX(node, children, child_count);
    fresh->kind = kind;
    fresh->child_count = child_count;
    BRINK_SET(fresh->datum, datum);
    return fresh;
}

static node *constant(value datum)
{
    return node_new(NODE_CONSTANT, datum, 0);
}

static node *analyse_children(enum node_kind kind, value forms, const scope *where)
{
    node *parent = node_new(kind, FALSE, list_length(forms));
    for (size_t i = 0; forms != NIL; forms = cdr(forms))
        BRINK_SET(parent->children[i++], analyse(car(forms), where));
    return parent;
}

/* For `begin` and `or`, whose last form is in tail position. */
static node *analyse_series(enum node_kind kind, value forms, const scope *where)
{
    if (forms == NIL)
        return constant(kind == NODE_OR ? FALSE : UNSPECIFIED);
    if (cdr(forms) == NIL)
        return analyse(car(forms), where);
    return analyse_children(kind, forms, where);
}

static node *analyse_if(value operands, const scope *where)
{
    if (list_length(operands) == 2)
        operands = cons(car(operands), cons(second(operands), cons(UNSPECIFIED, NIL)));
    return analyse_children(NODE_IF, operands, where);
}

static node *analyse_lambda(value parameters, value body, const scope *where)
{
    check_stack();
    scope inner = {where, EMPTY_LIST_BUILDER, 0};
    node *lambda = node_new(NODE_LAMBDA, FALSE, 1);
    for (; is_pair(parameters); parameters = cdr(parameters))
        declare(car(parameters), &inner);
    lambda->signature.required = inner.size;
    lambda->signature.has_rest = parameters != NIL;
    if (lambda->signature.has_rest)
        declare(parameters, &inner);
    declare_definitions(body, &inner);
    lambda->signature.frame_size = inner.size;
    BRINK_SET(lambda->children[0], analyse_series(NODE_BEGIN, body, &inner));
    return lambda;
}

/* A reference to `name`, or an assignment to it if there is a `new_value`. */
static node *analyse_variable(value name, const node *new_value, const scope *where)
{
    check_name(name);
    if (keyword_of(name, where) != NULL)
        fail_with(name, "keyword used as a variable");
    node *variable = node_new(NODE_GLOBAL, name, new_value != NULL);
    const bool is_local = find_local(name, where, &variable->address);
    if (new_value != NULL) {
        variable->kind = is_local ? NODE_SET_LOCAL : NODE_SET_GLOBAL;
        BRINK_SET(variable->children[0], new_value);
    } else if (is_local) {
        variable->kind = NODE_LOCAL;
    }
    return variable;
}

static node *analyse_define(value form, const scope *where)
{
    const value operands = cdr(form);
    const value name = defined_name(operands);
    if (where != NULL && !is_declared_in(name, where))
        fail_with(form, "misplaced definition");
    node *initial;
    if (is_pair(car(operands))) {
        initial = analyse_lambda(cdr(car(operands)), cdr(operands), where);
    } else {
        check_form(form, 3, 3);
        initial = analyse(second(operands), where);
    }
    if (initial->kind == NODE_LAMBDA)
        BRINK_SET(initial->datum, name);
    node *definition = analyse_variable(name, initial, where);
    if (where == NULL)
        definition->kind = NODE_DEFINE;
    return definition;
}

static node *analyse_special_form(const keyword *head, value form, const scope *where)
{
    const value operands = cdr(form);
    if (list_length(operands) < head->fewest || list_length(operands) > head->most)
        fail_with(form, "bad syntax");
    switch (head - keywords) {
    case KEYWORD_QUOTE:
        return constant(car(operands));
    case KEYWORD_IF:
        return analyse_if(operands, where);
    case KEYWORD_OR:
        return analyse_series(NODE_OR, operands, where);
    case KEYWORD_BEGIN:
        return analyse_series(NODE_BEGIN, operands, where);
    case KEYWORD_LAMBDA:
        return analyse_lambda(car(operands), cdr(operands), where);
    case KEYWORD_DEFINE:
        return analyse_define(form, where);
    case KEYWORD_SET:
        return analyse_variable(car(operands), analyse(second(operands), where), where);
    default:
        return analyse(head->expand(operands), where);
    }
}

static node *analyse_call(value form, const scope *where)
{
    node *call = analyse_children(NODE_CALL, form, where);
    const node *callee = call->children[0];
    const size_t count = call->child_count - 1;
    if (callee->kind == NODE_LAMBDA && takes_exactly(callee, count))
        call->kind = NODE_LET;
    if (callee->kind == NODE_GLOBAL) {
        const value procedure = ((const symbol *)object_of(callee->datum))->global;
        if (procedure != UNBOUND && is_simple_primitive_call(procedure, count)) {
            call->kind = NODE_PRIMITIVE_CALL;
            BRINK_SET(call->datum, procedure);
        }
    }
    return call;
}

static node *analyse(value form, const scope *where)
{
    check_stack();
    if (has_type(form, TYPE_SYMBOL))
        return analyse_variable(form, NULL, where);
    if (!is_pair(form) && form != NIL)
        return constant(form);
    check_form(form, 1, ANY_NUMBER);
    const keyword *head = keyword_of(car(form), where);
    return head != NULL ? analyse_special_form(head, form, where) : analyse_call(form, where);
}

const node *analyse_top_level(value form)
{
    return analyse(form, NULL);
}
