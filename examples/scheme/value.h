/*
 * A Scheme value is one word. Its low bits say what the rest is:
 *
 *     ..1  a fixnum          000  the address of an object, whose first field is its type
 *     010  a constant        100  the address of a pair
 *     110  a character
 */
#ifndef SCHEME_VALUE_H
#define SCHEME_VALUE_H

#include "collector.h"

#include <stdint.h>

typedef uint64_t value;
BRINK_TAGGED(value, 3, 0);

enum { TAG_OBJECT = 0, TAG_CONSTANT = 2, TAG_PAIR = 4, TAG_CHARACTER = 6 };
enum { TAG_BITS = 3, TAG_MASK = 7 };

#define CONSTANT(n) ((value)(n) << TAG_BITS | TAG_CONSTANT)
#define NIL CONSTANT(0)
#define FALSE CONSTANT(1)
#define TRUE CONSTANT(2)
#define UNSPECIFIED CONSTANT(3)

/* No program sees this. It is zero so that fresh frames and symbols start out holding it. */
#define UNBOUND ((value)0)

#define FIXNUM_MAX (INT64_MAX / 2)
#define FIXNUM_MIN (INT64_MIN / 2)

enum type { TYPE_STRING, TYPE_SYMBOL, TYPE_VECTOR, TYPE_CLOSURE, TYPE_PRIMITIVE, TYPE_KEYWORD };

typedef struct pair {
    value car, cdr;
} pair;
BRINK_TAGGED_TYPE(pair, value, car, cdr);

/* Pointer-free, so allocated as bytes. A zero byte follows the text. */
typedef struct string {
    enum type type;
    size_t length;
    char text[];
} string;

typedef struct symbol {
    enum type type;
    const string *name;
    value global;
} symbol;
BRINK_TAGGED_TYPE(symbol, value, name, global);

typedef struct vector {
    enum type type;
    size_t length;
    value items[];
} vector;
BRINK_TAGGED_TYPE(vector, value, items);

typedef struct closure {
    enum type type;
    const struct node *lambda;
    struct frame *environment;
} closure;
BRINK_TYPE(closure, lambda, environment);

/* Primitives and keywords are static data: the collector leaves addresses outside its heap alone.
 */
typedef struct primitive {
    enum type type;
    const char *name;
    value (*function)(const value *arguments, size_t count); /* NULL for `apply` */
    size_t fewest, most;                                     /* arguments */
} primitive;

typedef struct keyword {
    enum type type;
    const char *name;
    value (*expand)(value operands); /* NULL for a core form */
    size_t fewest, most;             /* operands */
} keyword;

#define ANY_NUMBER SIZE_MAX

static inline value fixnum(int64_t n)
{
    return (value)n << 1 | 1;
}

static inline bool is_fixnum(value v)
{
    return (v & 1) != 0;
}

static inline int64_t fixnum_of(value v)
{
    return (int64_t)v >> 1;
}

static inline value character(unsigned char c)
{
    return (value)c << TAG_BITS | TAG_CHARACTER;
}

static inline bool is_character(value v)
{
    return (v & TAG_MASK) == TAG_CHARACTER;
}

static inline unsigned char character_of(value v)
{
    return (unsigned char)(v >> TAG_BITS);
}

static inline value boolean(bool truth)
{
    return truth ? TRUE : FALSE;
}

static inline value object(const void *address)
{
    return (value)(uintptr_t)address;
}

static inline void *object_of(value v)
{
    return (void *)(uintptr_t)v;
}

static inline bool has_type(value v, enum type type)
{
    return (v & TAG_MASK) == TAG_OBJECT && *(const enum type *)object_of(v) == type;
}

static inline value cons(value head, value tail)
{
    pair *fresh = BRINK_NEW(pair);
    fresh->car = head;
    fresh->cdr = tail;
    return object(fresh) + TAG_PAIR;
}

static inline bool is_pair(value v)
{
    return (v & TAG_MASK) == TAG_PAIR;
}

static inline pair *pair_of(value v)
{
    return object_of(v - TAG_PAIR);
}

static inline value car(value v)
{
    return pair_of(v)->car;
}

static inline value cdr(value v)
{
    return pair_of(v)->cdr;
}

static inline value second(value list)
{
    return car(cdr(list));
}

/* A list that grows at its end. */
typedef struct list_builder {
    value first, last;
} list_builder;

#define EMPTY_LIST_BUILDER ((list_builder){NIL, NIL})

void list_add(list_builder *builder, value item);
value list_finish(list_builder *builder, value tail);
value list_from(const value *items, size_t count, value tail);

/* Raises an error unless `list` is a proper list. */
size_t list_length(value list);
bool is_list(value v);

string *string_new(size_t length);
string *string_from(const char *text, size_t length);
vector *vector_new(size_t length, value fill);
vector *vector_from_list(value list);

bool is_equal(value a, value b);

#endif
