/* From data to a tree that is quick to run: syntax is checked, and variables are found, once. */
#ifndef SCHEME_ANALYSE_H
#define SCHEME_ANALYSE_H

#include "value.h"

enum node_kind {
    NODE_CONSTANT,       /* datum */
    NODE_LOCAL,          /* the variable named datum, at address */
    NODE_GLOBAL,         /* the variable named datum */
    NODE_SET_LOCAL,      /* likewise, and children: the new value */
    NODE_SET_GLOBAL,     /* likewise */
    NODE_DEFINE,         /* likewise, for a global that may be new */
    NODE_IF,             /* children: test, consequent, alternative */
    NODE_OR,             /* children */
    NODE_BEGIN,          /* children */
    NODE_LAMBDA,         /* named datum or FALSE, with signature; children: the body */
    NODE_CALL,           /* children: operator, operands */
    NODE_PRIMITIVE_CALL, /* a call whose operator is a global that held the primitive datum */
    NODE_LET             /* a call whose operator is a lambda that fits, and so needs no closure */
};

/* Slot `index` of the frame that is `depth` steps out. */
typedef struct lexical_address {
    uint32_t depth, index;
} lexical_address;

/* A frame holds the required arguments, a list of the rest, and the body's own definitions. */
typedef struct signature {
    uint32_t required, frame_size;
    bool has_rest;
} signature;

typedef struct node {
    enum node_kind kind;
    union {
        lexical_address address;
        signature signature;
    };
    value datum;
    size_t child_count;
    const struct node *children[];
} node;
BRINK_TAGGED_TYPE(node, value, datum, children);

const node *analyse_top_level(value form);

static inline bool takes_exactly(const node *lambda, size_t count)
{
    return lambda->signature.required == count && !lambda->signature.has_rest;
}

enum { STACK_ARGUMENTS = 4 };

/* Such a call keeps its arguments on the stack, and so allocates nothing. */
static inline bool is_simple_primitive_call(value procedure, size_t count)
{
    return has_type(procedure, TYPE_PRIMITIVE) && count <= STACK_ARGUMENTS &&
           ((const primitive *)object_of(procedure))->function != NULL;
}

#endif
