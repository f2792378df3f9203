/* Arrays of arithmetic types, resizing from NULL, and strings that are cut or printed. */
#include "regimes.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <wchar.h>

enum { COUNT = 1000 };

BRINK_TAGGED(uint64_t, 1, 0);

#define CHECK_ARRAY_OF(T)                                                                        \
    for (size_t n = 8; n < 10000; n *= 4) {                                                      \
        T *array = n == 32 ? BRINK_TRY_NEW_ARRAY(T, n) : BRINK_NEW_ARRAY(T, n);                  \
        CHECK(brink_size(array) == n * sizeof(T) && (uintptr_t)array % _Alignof(T) == 0);        \
        CHECK(array[n - 1] == 0 && brink_size(brink_resize(array, 2 * n)) == 2 * n * sizeof(T)); \
    }

static void every_size(void)
{
    CHECK_ARRAY_OF(char)
    CHECK_ARRAY_OF(bool)
    CHECK_ARRAY_OF(unsigned char)
    CHECK_ARRAY_OF(short int)
    CHECK_ARRAY_OF(uint32_t)
    CHECK_ARRAY_OF(long)
    CHECK_ARRAY_OF(long long)
    CHECK_ARRAY_OF(double)
    CHECK_ARRAY_OF(long double)
    CHECK_ARRAY_OF(long double _Complex)
    CHECK(BRINK_TRY_NEW_ARRAY(int, SIZE_MAX / 2) == NULL && errno == ENOMEM);
}

static uint64_t *declared;
BRINK_ROOT(declared);
static size_t *undeclared;
BRINK_ROOT(undeclared);
static struct hidden addresses[COUNT];

static NOINLINE void fill_words(void)
{
    declared = BRINK_NEW_ARRAY(uint64_t, COUNT);
    undeclared = BRINK_NEW_ARRAY(size_t, COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        undeclared[i] = BRINK_SET(declared[i], (uint64_t)witness_new(i));
        addresses[i] = hide((void *)undeclared[i]);
    }
}

static void own_declaration_wins(void)
{
    fill_words();
    collect_in_every_way();
    CHECK_MOST_MOVED(witnesses_moved((node **)declared, COUNT), COUNT);
    for (size_t i = 0; i < COUNT; i++)
        CHECK(is_at((void *)undeclared[i], addresses[i]));
}

static node *nodes, **pointers;
BRINK_ROOT(nodes);
BRINK_ROOT(pointers);
static double *reals;
BRINK_ROOT(reals);

static NOINLINE void append(size_t i)
{
    nodes = BRINK_RESIZE(node, nodes, i + 1);
    pointers = brink_resize_pointers(pointers, i + 1);
    reals = BRINK_TRY_RESIZE(double, reals, i + 1);
    BRINK_SET(nodes[i].right, BRINK_SET(pointers[i], witness_new(i)));
    reals[i] = (double)i;
}

static void growing_from_null(void)
{
    for (size_t i = 0; i < COUNT; i++)
        append(i);
    regime_collect();
    CHECK_MOST_MOVED(witnesses_moved(pointers, COUNT), COUNT);
    for (size_t i = 0; i < COUNT; i++)
        CHECK(nodes[i].right == pointers[i] && reals[i] == (double)i);
}

static void resizing_other_plain_data(void)
{
    double *held = brink_new_bytes(2 * sizeof(double));
    held[1] = 1.5;
    held = BRINK_RESIZE(double, held, 100);
    CHECK(brink_size(held) == 100 * sizeof(double) && held[1] == 1.5 && held[99] == 0);
    CHECK(brink_size(BRINK_RESIZE(char, (void *)BRINK_NEW_ARRAY(long, 1), 17)) == 24);
    CHECK(BRINK_TRY_RESIZE(double, held, SIZE_MAX / 8 + 2) == NULL && errno == ENOMEM);
}

static void resizing_as_another_type(void)
{
    BRINK_KEEP_ALIVE(brink_resize_pointers(brink_new_bytes(8), 2));
}

static void resizing_a_struct(void)
{
    BRINK_KEEP_ALIVE(BRINK_RESIZE(node, BRINK_NEW(node), 2));
}

static __attribute__((format(printf, 2, 3))) char *print(bool may_fail, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *string = (may_fail ? brink_try_vasprintf : brink_vasprintf)(format, arguments);
    va_end(arguments);
    return string;
}

static void strings(void)
{
    const char unterminated[3] = {'a', 'b', 'c'};
    CHECK(strcmp(brink_strndup(unterminated, 3), "abc") == 0);
    CHECK(strcmp(brink_strndup("abc", SIZE_MAX), "abc") == 0);
    CHECK(strcmp(brink_try_strndup("abcdefghijk", 8), "abcdefgh") == 0);
    CHECK(strcmp(print(false, "%d%s", 4, "2"), "42") == 0);
    errno = EDOM;
    const char *text = brink_try_asprintf("%s", "");
    for (size_t length = 1; length < 600; length++) {
        text = brink_asprintf("%s%c", text, 'x');
        CHECK(strlen(text) == length && strspn(text, "x") == length);
    }
    CHECK(errno == EDOM);
}

#define CHECK_FAILS(call) \
    CHECK(brink_inject("fail_alloc=1") == 0 && (errno = 0, call) == NULL && errno == ENOMEM)

static void try_forms_fail(void)
{
    CHECK_FAILS(BRINK_TRY_NEW_ARRAY(unsigned, 2));
    CHECK_FAILS(BRINK_TRY_RESIZE(node, NULL, 2));
    CHECK_FAILS(brink_try_resize_pointers(NULL, 2));
    CHECK_FAILS(brink_try_strndup("text", 2));
    CHECK_FAILS(brink_try_asprintf("%d", 1));
    CHECK_FAILS(print(true, "%999d", 1));
    CHECK(brink_try_asprintf("%lc", (wint_t)0xd800) == NULL && errno == EILSEQ);
}

static void unprintable(void)
{
    BRINK_KEEP_ALIVE(brink_asprintf("%lc", (wint_t)0xd800));
}

int main(void)
{
    tap_case("arithmetic types need no declaration", "verify=1", every_size);
    tap_case("a program's own declaration wins", "verify=1", own_declaration_wins);
    regimes_case("arrays grow from NULL", growing_from_null);
    tap_case("plain data is resized by the type that is named", NULL, resizing_other_plain_data);
    tap_case_dies("bytes do not become pointers", NULL, resizing_as_another_type, SIGABRT,
                  "an array of bytes cannot be resized as an array of pointers");
    tap_case_dies("a struct is not resized", NULL, resizing_a_struct, SIGABRT,
                  "was given a node, which is not an array");
    tap_case("strings are cut and printed", "stress=1,verify=1", strings);
    tap_case("the TRY forms return NULL", NULL, try_forms_fail);
    tap_case_dies("a format that fails is reported", NULL, unprintable, SIGABRT,
                  "brink_asprintf cannot print \"%lc\"");
    return tap_done();
}
