/* The macros behind type and root declarations. Each defines a description and a constructor that
 * hands it to the library before the program's own constructors run. */
#ifndef BRINK_DECLARE_H
#define BRINK_DECLARE_H

#include "abi.h"
#include "each.h"
#include "loops.h"

/* clang-format off */

#define BRINK_IMPL_CONSTRUCTOR __attribute__((constructor(101))) static void

/* An identifier made from a prefix and `name`, `struct name` or `union name`. */
#define BRINK_IMPL_KEYWORD_struct ~, struct_,
#define BRINK_IMPL_KEYWORD_union ~, union_,
#define BRINK_IMPL_NAME(prefix, T) BRINK_IMPL_NAME_SPLIT(prefix, BRINK_IMPL_KEYWORD_##T, , T, ~)
#define BRINK_IMPL_NAME_SPLIT(...) BRINK_IMPL_NAME_JOIN(__VA_ARGS__)
#define BRINK_IMPL_NAME_JOIN(prefix, unused, keyword, name, ...) prefix##keyword##name
#define BRINK_IMPL_TYPE_OF(T) BRINK_IMPL_NAME(brink_impl_type_, T)

/* BRINK_IMPL_OWN(T) is this file's declaration of T, or NULL if only BRINK_IMPL_NO_OWN has named it.
 * In C a definition takes the place of a tentative one, and in C++ the closer overload wins. */
#ifdef __cplusplus
#define BRINK_IMPL_NO_OWN(T) \
    static inline __attribute__((unused)) brink_impl_type *brink_impl_own_##T(long) { return NULL; }
#define BRINK_IMPL_DEFINE_OWN(T) \
    static inline __attribute__((unused)) brink_impl_type *BRINK_IMPL_NAME(brink_impl_own_, T)(int) { return &BRINK_IMPL_TYPE_OF(T); }
#define BRINK_IMPL_OWN(T) brink_impl_own_##T(0)
#else
#define BRINK_IMPL_NO_OWN(T) \
    __extension__ static struct brink_impl_type *const brink_impl_own_##T __attribute__((unused));
#define BRINK_IMPL_DEFINE_OWN(T) \
    __extension__ static struct brink_impl_type *const BRINK_IMPL_NAME(brink_impl_own_, T) __attribute__((unused)) = &BRINK_IMPL_TYPE_OF(T);
#define BRINK_IMPL_OWN(T) brink_impl_own_##T
#endif

/* The tagged type of declarations that have none. */
struct brink_impl_none { char unused; };

/* What an lvalue `x` is made of: BRINK_IMPL_COUNT words (0 for a flexible array), each a pointer
 * or of tagged type V. */
#ifdef __cplusplus
template <class X> struct brink_impl_shape { typedef X word; static const size_t count = 1; };
template <class X> struct brink_impl_shape<X[]> { typedef typename brink_impl_shape<X>::word word; static const size_t count = 0; };
template <class X, size_t N> struct brink_impl_shape<X[N]> { typedef typename brink_impl_shape<X>::word word; static const size_t count = N * brink_impl_shape<X>::count; };
template <class X> struct brink_impl_is_pointer { static const bool value = false; };
template <class X> struct brink_impl_is_pointer<X *> { static const bool value = true; };
template <class X> struct brink_impl_is_pointer<X const> : brink_impl_is_pointer<X> {};
template <class X> struct brink_impl_is_pointer<X volatile> : brink_impl_is_pointer<X> {};
#define BRINK_IMPL_COUNT(x) (brink_impl_shape<__typeof__(x)>::count)
#define BRINK_IMPL_ARRAY_BYTES(x) (BRINK_IMPL_COUNT(x) * sizeof(brink_impl_shape<__typeof__(x)>::word))
#define BRINK_IMPL_IS_POINTER(x) (brink_impl_is_pointer<brink_impl_shape<__typeof__(x)>::word>::value)
#define BRINK_IMPL_IS_OF_TYPE(x, V) (__is_same(const volatile brink_impl_shape<__typeof__(x)>::word, const volatile V))
#define BRINK_IMPL_VALUE_TYPE(x) __typeof__(x)
#define BRINK_IMPL_ASSERT static_assert
#define BRINK_IMPL_CHECK(condition, message) (0 * sizeof(char[(condition) ? 1 : -1]))
#else
#define BRINK_IMPL_VALUE_TYPE(x) __typeof__(((void)0, (x)))
#define BRINK_IMPL_IS_ARRAY(x) \
    (__builtin_classify_type(x) == 5 && \
     !__builtin_types_compatible_p(__typeof__(x), BRINK_IMPL_VALUE_TYPE(x)) && \
     __extension__ _Generic(&(x), BRINK_IMPL_VALUE_TYPE(x) _Atomic *: 0, default: 1))
#define BRINK_IMPL_ELEMENT(x) (*__builtin_choose_expr(BRINK_IMPL_IS_ARRAY(x), (x), &(x)))
#define BRINK_IMPL_WORD(x) BRINK_IMPL_ELEMENT(BRINK_IMPL_ELEMENT(x))
#define BRINK_IMPL_IS_FLEXIBLE(x) \
    (__extension__ _Generic(&(x), __typeof__(BRINK_IMPL_ELEMENT(x))(*)[0]: 1, default: 0))
#define BRINK_IMPL_ARRAY_BYTES(x) \
    (sizeof(*__builtin_choose_expr(BRINK_IMPL_IS_FLEXIBLE(x), "", &(x))) - BRINK_IMPL_IS_FLEXIBLE(x))
#define BRINK_IMPL_COUNT(x) \
    (sizeof(*__builtin_choose_expr(BRINK_IMPL_IS_FLEXIBLE(x), "", &(x))) / (sizeof(void *)))
#define BRINK_IMPL_IS_POINTER(x) \
    (__builtin_classify_type(BRINK_IMPL_WORD(x)) == 5 && !BRINK_IMPL_IS_ARRAY(BRINK_IMPL_WORD(x)))
#define BRINK_IMPL_IS_OF_TYPE(x, V) __builtin_types_compatible_p(__typeof__(BRINK_IMPL_WORD(x)), V)
/* In C99, glibc makes _Static_assert a macro. The empty name keeps that from being expanded. */
#define BRINK_IMPL_NOTHING()
#define BRINK_IMPL_ASSERT_HERE _Static_assert BRINK_IMPL_NOTHING()
#define BRINK_IMPL_ASSERT __extension__ BRINK_IMPL_ASSERT_HERE
#define BRINK_IMPL_CHECK(condition, message) \
    (0 * __extension__ sizeof(struct { BRINK_IMPL_ASSERT_HERE(condition, message); char unused; }))
#endif

/* The same checks for a macro that may be an argument of another. There it is scanned once more, which
 * would expand glibc's _Static_assert after all, so C99 goes without the message. */
#if defined(_Static_assert) && !defined(__cplusplus)
#define BRINK_IMPL_CHECK_IN_CODE(condition, message) (0 * sizeof(char[(condition) ? 1 : -1]))
#define BRINK_IMPL_ASSERT_IN_CODE(condition, message) (void)BRINK_IMPL_CHECK_IN_CODE(condition, message)
#else
#define BRINK_IMPL_CHECK_IN_CODE BRINK_IMPL_CHECK
#define BRINK_IMPL_ASSERT_IN_CODE BRINK_IMPL_ASSERT
#endif

/* An item in a list of fields is a path, or the (member, Inner) that BRINK_EMBEDDED makes. This is
 * the name of the macro for its kind: `prefix` and then _path or _pair. */
#define BRINK_IMPL_FOR_KIND(prefix, item) BRINK_IMPL_JOIN(prefix, BRINK_IMPL_SECOND(BRINK_IMPL_IF_PAIR item, _path, ~))
#define BRINK_IMPL_IF_PAIR(member, Inner) ~, _pair
#define BRINK_IMPL_UNPAIR(member, Inner) member, Inner
#define BRINK_IMPL_APPLY(f, ...) f(__VA_ARGS__)

/* The tests above repeat their operand many times. They get a typedef of the field's type, so that a
 * misspelt field is a few errors and not hundreds. */
#define BRINK_IMPL_FIELD_TYPE(T, number) BRINK_IMPL_JOIN(BRINK_IMPL_NAME(brink_impl_field_, T), _##number)
#define BRINK_IMPL_SAMPLE(T, number) (*(BRINK_IMPL_FIELD_TYPE(T, number) *)0)

#define BRINK_IMPL_FIELD_TYPEDEF(T, V, item, number) BRINK_IMPL_FOR_KIND(BRINK_IMPL_TYPEDEF, item)(T, item, number)
#define BRINK_IMPL_TYPEDEF_path(T, field, number) \
    typedef __typeof__(((T *)0)->field) BRINK_IMPL_FIELD_TYPE(T, number);
#define BRINK_IMPL_TYPEDEF_pair(T, pair, number) \
    BRINK_IMPL_APPLY(BRINK_IMPL_TYPEDEF_EMBEDDED, T, BRINK_IMPL_UNPAIR pair, number)
#define BRINK_IMPL_TYPEDEF_EMBEDDED(T, member, Inner, number) \
    BRINK_IMPL_TYPEDEF_path(T, member, number) \
    BRINK_IMPL_ASSERT(BRINK_IMPL_IS_OF_TYPE(BRINK_IMPL_SAMPLE(T, number), Inner), \
                      "brink: member " #member " of " #T " is not a " #Inner " or an array of them"); \
    BRINK_IMPL_ASSERT(BRINK_IMPL_ARRAY_BYTES(BRINK_IMPL_SAMPLE(T, number)) != 0, \
                      "brink: member " #member " of " #T " is a flexible array; use BRINK_TYPE_WITH_TAIL");

#define BRINK_IMPL_FIELD(T, V, item, number) \
    BRINK_IMPL_FOR_KIND(BRINK_IMPL_FIELD, item)(T, V, item, BRINK_IMPL_SAMPLE(T, number))
#define BRINK_IMPL_FIELD_pair(T, V, pair, x) BRINK_IMPL_APPLY(BRINK_IMPL_FIELD_EMBEDDED, T, BRINK_IMPL_UNPAIR pair, x)
#define BRINK_IMPL_FIELD_EMBEDDED(T, member, Inner, x) \
    {#member, offsetof(T, member), BRINK_IMPL_ARRAY_BYTES(x) / (sizeof(Inner)), false, &BRINK_IMPL_TYPE_OF(Inner)},
#define BRINK_IMPL_FIELD_path(T, V, field, x) \
    {#field, \
     offsetof(T, field) + \
         BRINK_IMPL_CHECK(BRINK_IMPL_IS_POINTER(x) || BRINK_IMPL_IS_OF_TYPE(x, V), \
                          "brink: field " #field " of " #T " is not a pointer or an array of pointers") + \
         BRINK_IMPL_CHECK(offsetof(T, field) % 8 == 0, "brink: field " #field " of " #T " is not aligned"), \
     BRINK_IMPL_COUNT(x), BRINK_IMPL_IS_OF_TYPE(x, V), NULL},

/* How many of T's declared fields are one word long. Only unprotected code asks. */
#define BRINK_IMPL_SINGLE_WORDS(T) BRINK_IMPL_NAME(brink_impl_singles_, T)
#if BRINK_SAFE_LOOPS
#define BRINK_IMPL_COUNT_SINGLES(T, V, ...)
#else
#define BRINK_IMPL_PLUS_SINGLE(T, V, item, number) + BRINK_IMPL_FOR_KIND(BRINK_IMPL_SINGLES, item)(item, BRINK_IMPL_SAMPLE(T, number))
#define BRINK_IMPL_SINGLES_path(field, x) (BRINK_IMPL_COUNT(x) == 1)
#define BRINK_IMPL_SINGLES_pair(pair, x) BRINK_IMPL_APPLY(BRINK_IMPL_SINGLES_EMBEDDED, BRINK_IMPL_UNPAIR pair, x)
#define BRINK_IMPL_SINGLES_EMBEDDED(member, Inner, x) \
    (BRINK_IMPL_ARRAY_BYTES(x) == sizeof(Inner)) * (int)BRINK_IMPL_SINGLE_WORDS(Inner)
#define BRINK_IMPL_COUNT_SINGLES(T, V, ...) \
    enum { BRINK_IMPL_SINGLE_WORDS(T) = 0 BRINK_IMPL_EACH(BRINK_IMPL_PLUS_SINGLE, T, V, __VA_ARGS__) };
#endif

#define BRINK_IMPL_FIELDS(T, V, ...) \
    BRINK_IMPL_EACH(BRINK_IMPL_FIELD_TYPEDEF, T, V, __VA_ARGS__) \
    BRINK_IMPL_COUNT_SINGLES(T, V, __VA_ARGS__) \
    static const struct brink_impl_field BRINK_IMPL_NAME(brink_impl_fields_, T)[] = { \
        BRINK_IMPL_EACH(BRINK_IMPL_FIELD, T, V, __VA_ARGS__){NULL, 0, 0, false, NULL}};

/* The arguments after T are the members of struct brink_impl_type from `tagged` on. */
#define BRINK_IMPL_DEFINE(T, ...) \
    static struct brink_impl_type BRINK_IMPL_TYPE_OF(T) = { \
        0, 0, 0, #T, sizeof(T), __alignof__(T), BRINK_IMPL_NAME(brink_impl_fields_, T), __VA_ARGS__}; \
    BRINK_IMPL_DEFINE_OWN(T) \
    BRINK_IMPL_CONSTRUCTOR BRINK_IMPL_NAME(brink_impl_add_, T)(void) \
    { \
        brink_impl_type_add(&BRINK_IMPL_TYPE_OF(T)); \
    } \
    BRINK_IMPL_ASSERT(sizeof(void *) == 8, "brink: needs a 64-bit processor")

#define BRINK_IMPL_PLAIN_TYPE(tail, tail_offset, T, ...) \
    BRINK_IMPL_FIELDS(T, struct brink_impl_none, __VA_ARGS__) \
    BRINK_IMPL_DEFINE(T, NULL, {0, 0, false}, tail, tail_offset, NULL, NULL, false)

#define BRINK_IMPL_TAIL_TYPE(T, member, Element, ...) \
    BRINK_IMPL_ASSERT(sizeof(((T *)0)->member[0]) == sizeof(Element), \
                      "brink: " #member " of " #T " is not an array of " #Element); \
    BRINK_IMPL_PLAIN_TYPE(&BRINK_IMPL_TYPE_OF(Element), offsetof(T, member), T, __VA_ARGS__)

#define BRINK_IMPL_TAGGED(V, mask, match, unless) \
    BRINK_IMPL_ASSERT(sizeof(V) == 8, "brink: tagged type " #V " is not 64 bits wide"); \
    BRINK_IMPL_COUNT_SINGLES(V, V, ~) \
    static const struct brink_impl_field BRINK_IMPL_NAME(brink_impl_fields_, V)[] = { \
        {"", 0, 1, true, NULL}, {NULL, 0, 0, false, NULL}}; \
    BRINK_IMPL_DEFINE(V, &BRINK_IMPL_TYPE_OF(V), {mask, match, unless}, NULL, 0, NULL, NULL, false)

#define BRINK_IMPL_TAGGED_TYPE(T, V, ...) \
    BRINK_IMPL_FIELDS(T, V, __VA_ARGS__) \
    BRINK_IMPL_DEFINE(T, &BRINK_IMPL_TYPE_OF(V), {0, 0, false}, NULL, 0, NULL, NULL, false)

#define BRINK_IMPL_TRACED_TYPE(T, trace, indirection, in_parallel) \
    BRINK_IMPL_FIELDS(T, struct brink_impl_none, ~) \
    BRINK_IMPL_DEFINE(T, NULL, {0, 0, false}, NULL, 0, trace, indirection, in_parallel)

#define BRINK_IMPL_ROOT(global, V, tagged, id) \
    BRINK_IMPL_CONSTRUCTOR BRINK_IMPL_JOIN(brink_impl_root_, id)(void) \
    { \
        brink_impl_root_declare((void *)&(global), sizeof(global) / 8, \
                                BRINK_IMPL_IS_OF_TYPE(global, V) ? tagged : (struct brink_impl_type *)NULL); \
    } \
    BRINK_IMPL_ASSERT(BRINK_IMPL_IS_POINTER(global) || BRINK_IMPL_IS_OF_TYPE(global, V), \
                      "brink: root " #global " is not a pointer or an array of pointers")

/* clang-format on */

#endif
