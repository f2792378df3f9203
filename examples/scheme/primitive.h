/* What the files of primitives share. */
#ifndef SCHEME_PRIMITIVE_H
#define SCHEME_PRIMITIVE_H

#include "error.h"
#include "value.h"

/* Heads a primitive's function. The evaluator has checked `count` against its table entry. */
#define PRIMITIVE(function)                                               \
    static value function(__attribute__((unused)) const value *arguments, \
                          __attribute__((unused)) size_t count)

#define PREDICATE(function, test)     \
    PRIMITIVE(function)               \
    {                                 \
        const value v = arguments[0]; \
        return boolean(test);         \
    }

#define ENTRY(name, function, fewest, most)          \
    {                                                \
        TYPE_PRIMITIVE, name, function, fewest, most \
    }
#define END_OF_TABLE ENTRY(NULL, NULL, 0, 0)

extern const primitive number_primitives[], list_primitives[], vector_primitives[],
    string_primitives[], control_primitives[];

static inline int64_t expect_number(value v)
{
    if (!is_fixnum(v))
        fail_with(v, "not a number");
    return fixnum_of(v);
}

/* A number from 0 up to, but not including, `limit`. */
static inline size_t expect_index(value v, size_t limit)
{
    if ((uint64_t)expect_number(v) >= limit)
        fail_with(v, "out of range");
    return (size_t)fixnum_of(v);
}

/* More than any machine holds, yet small enough that a size in bytes cannot overflow. */
static inline size_t expect_length(value v)
{
    return expect_index(v, (size_t)1 << 56);
}

static inline void *expect_object(value v, enum type type, const char *description)
{
    if (!has_type(v, type))
        fail_with(v, "not %s", description);
    return object_of(v);
}

static inline string *expect_string(value v)
{
    return expect_object(v, TYPE_STRING, "a string");
}

static inline symbol *expect_symbol(value v)
{
    return expect_object(v, TYPE_SYMBOL, "a symbol");
}

#endif
