/*
 * The element type of an array: the program's declaration if it has one, and otherwise, for an
 * arithmetic type, the library's pointer-free type of that size.
 *
 * Arithmetic types are known by their spelling, as declared types are. A program's own typedef of
 * an integer is not among them, on purpose: it may be a tagged type whose declaration is not in
 * scope, and an array of those that passed for numbers would lose its pointers.
 */
#ifndef BRINK_NUMBERS_H
#define BRINK_NUMBERS_H

#include "declare.h"

/* clang-format off */

/* Pasting turns the first word of T into one of the macros below, if it is a number's. That puts
 * two more arguments in front: BRINK_IMPL_NUMBER_TYPE, and the other words of T. */
#define BRINK_IMPL_ELEMENT_TYPE(T) BRINK_IMPL_ELEMENT_SPLIT(T, BRINK_IMPL_NUMBER_##T, BRINK_IMPL_DECLARED_TYPE, ~, ~)
#define BRINK_IMPL_ELEMENT_SPLIT(...) BRINK_IMPL_ELEMENT_CHOOSE(__VA_ARGS__)
#define BRINK_IMPL_ELEMENT_CHOOSE(T, unused, choice, other_words, ...) choice(T, other_words)
#define BRINK_IMPL_DECLARED_TYPE(T, unused) (&BRINK_IMPL_TYPE_OF(T))

/* A program can declare only a type of one word. More words may also make a pointer, as in char *. */
#define BRINK_IMPL_NUMBER_TYPE(T, other_words) \
    BRINK_IMPL_SECOND(BRINK_IMPL_IF_NO_WORDS other_words (), BRINK_IMPL_SEVERAL_WORDS, ~)(T)
#define BRINK_IMPL_IF_NO_WORDS() ~, BRINK_IMPL_ONE_WORD
#define BRINK_IMPL_ONE_WORD(T) brink_impl_own_or_number(BRINK_IMPL_OWN(T), sizeof(T))
#define BRINK_IMPL_SEVERAL_WORDS(T) \
    brink_impl_own_or_number(NULL, sizeof(T) + BRINK_IMPL_CHECK_IN_CODE(!BRINK_IMPL_IS_POINTER(*(T *)0), \
        "brink: " #T " is a pointer; use brink_new_pointers or brink_resize_pointers"))

static inline __attribute__((always_inline, unused))
struct brink_impl_type *brink_impl_own_or_number(struct brink_impl_type *own, size_t size)
{
    return own != NULL ? own : &brink_impl_numbers[__builtin_ctzll(size)];
}

/* NOLINTBEGIN(bugprone-reserved-identifier): some of the types' own names begin with _ */
#define BRINK_IMPL_NUMBER_char ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_short ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_long ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_signed ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_unsigned ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_float ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_double ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER__Bool ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_bool ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER__Complex ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER___int128 ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER___int128_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER___uint128_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_wchar_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_char8_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_char16_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_char32_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_size_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_ssize_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_ptrdiff_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_off_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_time_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_intptr_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uintptr_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_intmax_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uintmax_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int8_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int16_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int32_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int64_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint8_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint16_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint32_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint64_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int_least8_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int_least16_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int_least32_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int_least64_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint_least8_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint_least16_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint_least32_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint_least64_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int_fast8_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int_fast16_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int_fast32_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_int_fast64_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint_fast8_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint_fast16_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint_fast32_t ~, BRINK_IMPL_NUMBER_TYPE,
#define BRINK_IMPL_NUMBER_uint_fast64_t ~, BRINK_IMPL_NUMBER_TYPE,

BRINK_IMPL_NO_OWN(char) BRINK_IMPL_NO_OWN(short) BRINK_IMPL_NO_OWN(int)
BRINK_IMPL_NO_OWN(long) BRINK_IMPL_NO_OWN(signed) BRINK_IMPL_NO_OWN(unsigned)
BRINK_IMPL_NO_OWN(float) BRINK_IMPL_NO_OWN(double) BRINK_IMPL_NO_OWN(_Bool)
BRINK_IMPL_NO_OWN(bool) BRINK_IMPL_NO_OWN(_Complex) BRINK_IMPL_NO_OWN(__int128)
BRINK_IMPL_NO_OWN(__int128_t) BRINK_IMPL_NO_OWN(__uint128_t) BRINK_IMPL_NO_OWN(wchar_t)
BRINK_IMPL_NO_OWN(char8_t) BRINK_IMPL_NO_OWN(char16_t) BRINK_IMPL_NO_OWN(char32_t)
BRINK_IMPL_NO_OWN(size_t) BRINK_IMPL_NO_OWN(ssize_t) BRINK_IMPL_NO_OWN(ptrdiff_t)
BRINK_IMPL_NO_OWN(off_t) BRINK_IMPL_NO_OWN(time_t) BRINK_IMPL_NO_OWN(intptr_t)
BRINK_IMPL_NO_OWN(uintptr_t) BRINK_IMPL_NO_OWN(intmax_t) BRINK_IMPL_NO_OWN(uintmax_t)
BRINK_IMPL_NO_OWN(int8_t) BRINK_IMPL_NO_OWN(int16_t) BRINK_IMPL_NO_OWN(int32_t)
BRINK_IMPL_NO_OWN(int64_t) BRINK_IMPL_NO_OWN(uint8_t) BRINK_IMPL_NO_OWN(uint16_t)
BRINK_IMPL_NO_OWN(uint32_t) BRINK_IMPL_NO_OWN(uint64_t) BRINK_IMPL_NO_OWN(int_least8_t)
BRINK_IMPL_NO_OWN(int_least16_t) BRINK_IMPL_NO_OWN(int_least32_t) BRINK_IMPL_NO_OWN(int_least64_t)
BRINK_IMPL_NO_OWN(uint_least8_t) BRINK_IMPL_NO_OWN(uint_least16_t) BRINK_IMPL_NO_OWN(uint_least32_t)
BRINK_IMPL_NO_OWN(uint_least64_t) BRINK_IMPL_NO_OWN(int_fast8_t) BRINK_IMPL_NO_OWN(int_fast16_t)
BRINK_IMPL_NO_OWN(int_fast32_t) BRINK_IMPL_NO_OWN(int_fast64_t) BRINK_IMPL_NO_OWN(uint_fast8_t)
BRINK_IMPL_NO_OWN(uint_fast16_t) BRINK_IMPL_NO_OWN(uint_fast32_t) BRINK_IMPL_NO_OWN(uint_fast64_t)
/* NOLINTEND(bugprone-reserved-identifier) */

/* clang-format on */

#endif
