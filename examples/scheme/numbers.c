/* Arithmetic on fixnums. A result that does not fit one is an error. */
#include "primitive.h"

static int64_t in_range(int64_t n)
{
    if (n < FIXNUM_MIN || n > FIXNUM_MAX)
        fail("integer overflow");
    return n;
}

static int64_t expect_divisor(value v)
{
    if (expect_number(v) == 0)
        fail("division by zero");
    return fixnum_of(v);
}

PRIMITIVE(add)
{
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum = in_range(sum + expect_number(arguments[i]));
    return fixnum(sum);
}

PRIMITIVE(subtract)
{
    int64_t difference = expect_number(arguments[0]);
    for (size_t i = 1; i < count; i++)
        difference = in_range(difference - expect_number(arguments[i]));
    return fixnum(count == 1 ? in_range(-difference) : difference);
}

PRIMITIVE(multiply)
{
    int64_t product = 1;
    for (size_t i = 0; i < count; i++)
        if (__builtin_mul_overflow(product, expect_number(arguments[i]), &product))
            fail("integer overflow");
    return fixnum(in_range(product));
}

PRIMITIVE(quotient)
{
    return fixnum(in_range(expect_number(arguments[0]) / expect_divisor(arguments[1])));
}

PRIMITIVE(remainder_of)
{
    return fixnum(expect_number(arguments[0]) % expect_divisor(arguments[1]));
}

PRIMITIVE(modulo)
{
    const int64_t divisor = expect_divisor(arguments[1]);
    const int64_t rest = expect_number(arguments[0]) % divisor;
    return fixnum(rest != 0 && (rest < 0) != (divisor < 0) ? rest + divisor : rest);
}

PRIMITIVE(absolute)
{
    const int64_t n = expect_number(arguments[0]);
    return fixnum(in_range(n < 0 ? -n : n));
}

#define COMPARISON(function, relation)                                                     \
    PRIMITIVE(function)                                                                    \
    {                                                                                      \
        bool holds = true;                                                                 \
        for (size_t i = 1; i < count; i++)                                                 \
            holds &= expect_number(arguments[i - 1]) relation expect_number(arguments[i]); \
        return boolean(holds);                                                             \
    }

COMPARISON(same, ==)
COMPARISON(less, <)
COMPARISON(greater, >)
COMPARISON(less_or_same, <=)
COMPARISON(greater_or_same, >=)

PREDICATE(number_p, is_fixnum(v))
PREDICATE(zero_p, expect_number(v) == 0)
PREDICATE(even_p, expect_number(v) % 2 == 0)
PREDICATE(odd_p, expect_number(v) % 2 != 0)

const primitive number_primitives[] = {
    ENTRY("+", add, 0, ANY_NUMBER),
    ENTRY("-", subtract, 1, ANY_NUMBER),
    ENTRY("*", multiply, 0, ANY_NUMBER),
    ENTRY("quotient", quotient, 2, 2),
    ENTRY("remainder", remainder_of, 2, 2),
    ENTRY("modulo", modulo, 2, 2),
    ENTRY("abs", absolute, 1, 1),
    ENTRY("=", same, 2, ANY_NUMBER),
    ENTRY("<", less, 2, ANY_NUMBER),
    ENTRY(">", greater, 2, ANY_NUMBER),
    ENTRY("<=", less_or_same, 2, ANY_NUMBER),
    ENTRY(">=", greater_or_same, 2, ANY_NUMBER),
    ENTRY("number?", number_p, 1, 1),
    ENTRY("zero?", zero_p, 1, 1),
    ENTRY("even?", even_p, 1, 1),
    ENTRY("odd?", odd_p, 1, 1),
    END_OF_TABLE,
};
