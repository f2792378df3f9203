/*
 * The evaluator walks the analysed tree. Operands recurse on the C stack, where the collector finds
 * them unaided; whatever is in tail position replaces the current node and loops.
 */
#include "eval.h"

#include "analyse.h"
#include "error.h"
#include "symbol.h"

typedef struct frame {
    struct frame *outer;
    value slots[];
} frame;
BRINK_TAGGED_TYPE(frame, value, outer, slots);

const primitive apply_primitive = {TYPE_PRIMITIVE, "apply", NULL, 2, ANY_NUMBER};

static value run(const node *code, frame *environment);
static value run_primitive(value procedure, const node *call, frame *environment);

const char *procedure_name(value procedure)
{
    if (has_type(procedure, TYPE_PRIMITIVE))
        return ((const primitive *)object_of(procedure))->name;
    const value name = ((const closure *)object_of(procedure))->lambda->datum;
    return name == FALSE ? "lambda" : ((const symbol *)object_of(name))->name->text;
}

static inline void check_count(value procedure, size_t count, size_t fewest, size_t most)
{
    if (count < fewest || count > most)
        fail("%s: too %s arguments: %zu", procedure_name(procedure),
             count < fewest ? "few" : "many", count);
}

static inline value *local_slot(const node *variable, frame *environment)
{
    for (uint32_t depth = variable->address.depth; depth > 0; depth--)
        environment = environment->outer;
    return &environment->slots[variable->address.index];
}

static inline value *global_slot(const node *variable)
{
    return &((symbol *)object_of(variable->datum))->global;
}

static inline value fetch(const node *variable, const value *slot)
{
    if (*slot == UNBOUND)
        fail_with(variable->datum, "unbound variable");
    return *slot;
}

/* A program may have given the primitive's name another meaning since the analysis. */
static inline bool is_primitive_call(const node *code)
{
    return code->kind == NODE_PRIMITIVE_CALL && *global_slot(code->children[0]) == code->datum;
}

/* Like `run`, but with short cuts for the commonest operands. */
static inline __attribute__((always_inline)) value operand(const node *code, frame *environment)
{
    if (code->kind == NODE_LOCAL)
        return fetch(code, local_slot(code, environment));
    if (is_primitive_call(code))
        return run_primitive(code->datum, code, environment);
    if (code->kind == NODE_GLOBAL)
        return fetch(code, global_slot(code));
    return code->kind == NODE_CONSTANT ? code->datum : run(code, environment);
}

static inline frame *frame_new(const node *lambda, frame *outer)
{
    frame *fresh = BRINK_NEW_FLEX(frame, slots, lambda->signature.frame_size);
    BRINK_SET(fresh->outer, outer);
    return fresh;
}

/* Evaluates a call's operands straight into the frame of its callee. */
static inline frame *fill_frame(frame *inner, const node *call, frame *environment)
{
    for (size_t i = 1; i < call->child_count; i++)
        BRINK_SET(inner->slots[i - 1], operand(call->children[i], environment));
    return inner;
}

static inline value call_primitive(value procedure, const value *arguments, size_t count)
{
    const primitive *callee = object_of(procedure);
    check_count(procedure, count, callee->fewest, callee->most);
    return callee->function(arguments, count);
}

static value run_primitive(value procedure, const node *call, frame *environment)
{
    check_stack();
    value arguments[STACK_ARGUMENTS];
    const size_t count = call->child_count - 1;
    for (size_t i = 0; i < count; i++)
        arguments[i] = operand(call->children[i + 1], environment);
    return call_primitive(procedure, arguments, count);
}

static value list_of_operands(const node *call, frame *environment)
{
    list_builder operands = EMPTY_LIST_BUILDER;
    for (size_t i = 1; i < call->child_count; i++)
        list_add(&operands, run(call->children[i], environment));
    return operands.first;
}

/* (a b (c d)) gives a fresh (a b c d). */
static value spread(value arguments)
{
    list_builder all = EMPTY_LIST_BUILDER;
    for (; cdr(arguments) != NIL; arguments = cdr(arguments))
        list_add(&all, car(arguments));
    value last = car(arguments);
    for (size_t left = list_length(last); left > 0; left--, last = cdr(last))
        list_add(&all, car(last));
    return all.first;
}

static frame *bind_arguments(value procedure, value arguments)
{
    const closure *callee = object_of(procedure);
    const signature takes = callee->lambda->signature;
    check_count(procedure, list_length(arguments), takes.required,
                takes.has_rest ? ANY_NUMBER : takes.required);
    frame *inner = frame_new(callee->lambda, callee->environment);
    for (uint32_t i = 0; i < takes.required; i++, arguments = cdr(arguments))
        BRINK_SET(inner->slots[i], car(arguments));
    if (takes.has_rest)
        BRINK_SET(inner->slots[takes.required], arguments);
    return inner;
}

/* A call that has been begun: either a body is left to run, or there is a result. */
typedef struct begun_call {
    const node *body;
    union {
        frame *environment;
        value result;
    };
} begun_call;

/* The general case, for any procedure and any number of arguments. */
static begun_call begin_call(value procedure, value arguments)
{
    while (procedure == object(&apply_primitive)) {
        check_count(procedure, list_length(arguments), apply_primitive.fewest, ANY_NUMBER);
        procedure = car(arguments);
        arguments = spread(cdr(arguments));
    }
    if (has_type(procedure, TYPE_PRIMITIVE)) {
        const vector *all = vector_from_list(arguments);
        return (begun_call){.result = call_primitive(procedure, all->items, all->length)};
    }
    if (!has_type(procedure, TYPE_CLOSURE))
        fail_with(procedure, "not a procedure");
    const closure *callee = object_of(procedure);
    return (begun_call){.body = callee->lambda->children[0],
                        .environment = bind_arguments(procedure, arguments)};
}

static value closure_new(const node *lambda, frame *environment)
{
    closure *fresh = BRINK_NEW(closure);
    fresh->type = TYPE_CLOSURE;
    fresh->lambda = lambda;
    fresh->environment = environment;
    return object(fresh);
}

static value assign(const node *code, frame *environment)
{
    const value new_value = run(code->children[0], environment);
    if (code->kind == NODE_SET_LOCAL) {
        BRINK_SET(*local_slot(code, environment), new_value);
        return UNSPECIFIED;
    }
    if (code->kind == NODE_SET_GLOBAL)
        fetch(code, global_slot(code));
    define_global(code->datum, new_value);
    return UNSPECIFIED;
}

static inline begun_call begin_call_node(const node *call, frame *environment)
{
    const value procedure = operand(call->children[0], environment);
    const size_t count = call->child_count - 1;
    if (is_simple_primitive_call(procedure, count))
        return (begun_call){.result = run_primitive(procedure, call, environment)};
    if (has_type(procedure, TYPE_CLOSURE)) {
        const closure *callee = object_of(procedure);
        if (takes_exactly(callee->lambda, count)) {
            frame *inner = frame_new(callee->lambda, callee->environment);
            return (begun_call){.body = callee->lambda->children[0],
                                .environment = fill_frame(inner, call, environment)};
        }
    }
    return begin_call(procedure, list_of_operands(call, environment));
}

static value run(const node *code, frame *environment)
{
    check_stack();
    for (;;) {
        switch (code->kind) {
        case NODE_CONSTANT:
        case NODE_LOCAL:
        case NODE_GLOBAL:
            return operand(code, environment);
        case NODE_SET_LOCAL:
        case NODE_SET_GLOBAL:
        case NODE_DEFINE:
            return assign(code, environment);
        case NODE_LAMBDA:
            return closure_new(code, environment);
        case NODE_IF:
            if (operand(code->children[0], environment) != FALSE)
                code = code->children[1];
            else
                code = code->children[2];
            break;
        case NODE_OR:
        case NODE_BEGIN:
            for (size_t i = 0; i < code->child_count - 1; i++) {
                const value result = run(code->children[i], environment);
                if (code->kind == NODE_OR && result != FALSE)
                    return result;
            }
            code = code->children[code->child_count - 1];
            break;
        case NODE_LET:
            environment = fill_frame(frame_new(code->children[0], environment), code, environment);
            code = code->children[0]->children[0];
            break;
        case NODE_PRIMITIVE_CALL:
        case NODE_CALL: {
            const begun_call call = begin_call_node(code, environment);
            if (call.body == NULL)
                return call.result;
            code = call.body;
            environment = call.environment;
            break;
        }
        }
    }
}

value apply(value procedure, value arguments)
{
    check_stack();
    const begun_call call = begin_call(procedure, arguments);
    return call.body == NULL ? call.result : run(call.body, call.environment);
}

value eval(value form)
{
    static frame top_level;
    return run(analyse_top_level(form), &top_level);
}
