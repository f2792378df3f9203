/* The C library's string and memory functions, in each variant that this processor can run, with a
 * collection before every instruction. Only precise roots and the function itself hold the arrays.
 */
#include "heap.h"
#include "stepper.h"
#include "tap.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

typedef uintptr_t function(void *first, uintptr_t second, size_t count);

/* What the two arguments are, and what comes back. */
enum {
    EQUAL = 0,  /* two strings that differ only in their last character */
    SEARCH = 1, /* a string, and its last character */
    SET = 2,    /* a string, and a short one: the first's last characters */
    SPAN = 3,   /* a string, and a short one: its other characters */
    APPEND = 4, /* a string with room after it, and a string to fill that */
    LENGTH = 5, /* a string, and a count */
    ARGUMENTS = 7,
    WIDE = 8,
    GIVES_INT = 16
};

#define ENTRY(name, kind)                 \
    {                                     \
#name, (void (*)(void))name, kind \
    }

static const struct subject {
    const char *name;
    void (*usual)(void);
    unsigned kind;
} subjects[] = {ENTRY(memcmp, GIVES_INT),
                ENTRY(strcmp, GIVES_INT),
                ENTRY(strncmp, GIVES_INT),
                ENTRY(strcasecmp, GIVES_INT),
                ENTRY(strncasecmp, GIVES_INT),
                ENTRY(wmemcmp, WIDE | GIVES_INT),
                ENTRY(wcscmp, WIDE | GIVES_INT),
                ENTRY(wcsncmp, WIDE | GIVES_INT),
                {"__memcmpeq", (void (*)(void))memcmp, GIVES_INT},
                ENTRY(memcpy, EQUAL),
                ENTRY(memmove, EQUAL),
                ENTRY(mempcpy, EQUAL),
                ENTRY(strcpy, EQUAL),
                ENTRY(stpcpy, EQUAL),
                ENTRY(strncpy, EQUAL),
                ENTRY(stpncpy, EQUAL),
                ENTRY(wcscpy, WIDE),
                ENTRY(strcat, APPEND),
                ENTRY(strncat, APPEND),
                ENTRY(memset, SEARCH),
                ENTRY(wmemset, WIDE | SEARCH),
                ENTRY(memchr, SEARCH),
                ENTRY(memrchr, SEARCH),
                {"rawmemchr", (void (*)(void))strchr, SEARCH},
                ENTRY(strchr, SEARCH),
                ENTRY(strchrnul, SEARCH),
                ENTRY(strrchr, SEARCH),
                ENTRY(wmemchr, WIDE | SEARCH),
                ENTRY(wcschr, WIDE | SEARCH),
                ENTRY(wcsrchr, WIDE | SEARCH),
                ENTRY(strlen, LENGTH),
                ENTRY(strnlen, LENGTH),
                ENTRY(wcslen, WIDE | LENGTH),
                ENTRY(wcsnlen, WIDE | LENGTH),
                ENTRY(strspn, SPAN),
                ENTRY(strcspn, SET),
                ENTRY(strpbrk, SET),
                ENTRY(strstr, SET)};

enum { PAGE = 4096, MOST_BYTES = 1024, MAX_VARIANTS = 24 };

/* Where in a page each array begins, how far into it its string begins, and that string's size. */
static const struct layout {
    size_t places[2];
    size_t skips[2];
    size_t bytes;
} layouts[] = {{{64, 2048 + 16}, {0, 4}, 300},    {{PAGE - 16, 48}, {0, 0}, 16},
               {{48, PAGE - 16}, {0, 0}, 40},     {{PAGE - 48, PAGE - 80}, {4, 8}, 152},
               {{16, 1024}, {0, 0}, 12},          {{PAGE - 16, PAGE - 16}, {0, 4}, 12},
               {{112, PAGE - 240}, {12, 0}, 700}, {{PAGE - 304, 80}, {0, 12}, 560}};

static size_t layout_count = 2;
static enum stopping stopping;
static const struct subject *subject;

static char *volatile arrays[2];
BRINK_ROOT(arrays);

/* These keep the arrays young until their addresses are in registers. */
static char *volatile held[2];

/* The call that is being stepped. */
static struct {
    function *function;
    const struct layout *layout;
    size_t count;
    uintptr_t other; /* the second argument, unless that is an array */
    struct hidden places[2];
    uintptr_t result;
} call;

static size_t array_bytes(size_t which)
{
    return call.layout->skips[which] + call.layout->bytes;
}

/* Ruins the place that an array has left, which nothing else will be allocated in meanwhile. */
static void collect_and_ruin(void)
{
    clear_stack();
    brink_collect_young();
    for (size_t which = 0; which < 2; which++) {
        if (call.places[which].complement == 0 || is_at(arrays[which], call.places[which]))
            continue;
        for (size_t i = 0; i < array_bytes(which); i++)
            ((volatile char *)~call.places[which].complement)[i] = (char)(which + 1);
        call.places[which].complement = 0;
    }
}

/* A pointer into the first string becomes a distance. */
static uintptr_t as_distance(uintptr_t result, const char *first)
{
    if (subject->kind & GIVES_INT)
        return (uintptr_t)(((int)result > 0) - ((int)result < 0));
    return result - (uintptr_t)first <= MOST_BYTES ? ~(result - (uintptr_t)first) : result;
}

static NOINLINE void call_on_heap(void)
{
    char *first = held[0] + call.layout->skips[0];
    const uintptr_t second =
        call.other != 0 ? call.other : (uintptr_t)held[1] + call.layout->skips[1];
    held[0] = held[1] = NULL;
    const uintptr_t result = call.function(first, second, call.count);
    call.result = as_distance(result, arrays[0] + call.layout->skips[0]);
}

static void write_string(char *to, size_t length, int body, int last)
{
    for (size_t i = 0; i <= length; i++) {
        const int character = i == length ? 0 : i + 1 == length ? last : body;
        if (subject->kind & WIDE)
            ((wchar_t *)to)[i] = (wchar_t)character;
        else
            to[i] = (char)character;
    }
}

static void write_arguments(char *first, char *second)
{
    const unsigned arguments = subject->kind & ARGUMENTS;
    const size_t length = call.layout->bytes / (subject->kind & WIDE ? sizeof(wchar_t) : 1) - 1;
    write_string(first, arguments == APPEND ? length / 2 : length, 'a', 'x');
    if (arguments == SET || arguments == SPAN)
        write_string(second, 2, subject->usual == (void (*)(void))strstr ? 'a' : 'b',
                     arguments == SET ? 'x' : 'a');
    else
        write_string(second, arguments == APPEND ? length / 2 : length, 'a', 'y');
    call.count = length + 1;
    call.other = arguments == SEARCH ? 'x' : arguments == LENGTH ? call.count : 0;
}

/* Pads the nursery until an array begins at the place in a page that is wanted. */
static NOINLINE void place_array(size_t which, const char *contents)
{
    for (;;) {
        char *array = brink_new_bytes(array_bytes(which));
        const size_t gap = (call.layout->places[which] - (uintptr_t)array) % PAGE;
        if (gap == 0) {
            arrays[which] = held[which] = memcpy(array, contents, array_bytes(which));
            call.places[which] = hide(array);
            brink_new_bytes(8); /* a pointer to what follows an object holds that too */
            return;
        }
        while ((call.layout->places[which] - 16 - (uintptr_t)brink_new_bytes(8)) % PAGE != 0)
            continue;
    }
}

static NOINLINE bool arrays_are(char (*expected)[MOST_BYTES])
{
    return memcmp(arrays[0], expected[0], array_bytes(0)) == 0 &&
           memcmp(arrays[1], expected[1], array_bytes(1)) == 0;
}

static void try_variant(const char *name, void (*variant)(void))
{
    for (call.layout = layouts; call.layout < layouts + layout_count; call.layout++) {
        _Alignas(16) char expected[2][MOST_BYTES] = {{0}};
        char *first = expected[0] + call.layout->skips[0];
        char *second = expected[1] + call.layout->skips[1];
        call.function = (function *)variant;
        write_arguments(first, second);
        place_array(0, expected[0]);
        place_array(1, expected[1]);
        make_garbage(128); /* a thread's newest object is always pinned */
        const uintptr_t wanted = as_distance(
            call.function(first, call.other != 0 ? call.other : (uintptr_t)second, call.count),
            first);
        CHECK(stepper_run(call_on_heap, 0, SIZE_MAX) > 10);
        call.places[0].complement = call.places[1].complement = 0;
        CHECK_THAT(call.result == wanted && arrays_are(expected), "%s is wrong in layout %td", name,
                   call.layout - layouts);
    }
}

/* glibc lists the variants for its own tests. */
static void try_subject(void)
{
    struct variant {
        const char *name;
        void (*function)(void);
        bool is_usable;
    } variants[MAX_VARIANTS];
    size_t (*list)(const char *, struct variant *, size_t) =
        (size_t(*)(const char *, struct variant *, size_t))dlsym(RTLD_DEFAULT,
                                                                 "__libc_ifunc_impl_list");
    const size_t count = list != NULL ? list(subject->name, variants, MAX_VARIANTS) : 0;
    stepper_start(stopping, collect_and_ruin);
    try_variant(subject->name, subject->usual);
    for (size_t i = 0; i < count; i++)
        if (variants[i].is_usable && variants[i].function != subject->usual)
            try_variant(variants[i].name, variants[i].function);
}

/* TEST_ALL=1 tries every function and layout. */
int main(void)
{
    const bool is_long = getenv("TEST_ALL") != NULL;
    const size_t all = sizeof subjects / sizeof subjects[0];
    if (is_long)
        layout_count = sizeof layouts / sizeof layouts[0];
    for (size_t i = 0; i < all; i += is_long ? 1 : 12) {
        subject = &subjects[i];
        tap_case(subject->name, "", try_subject);
    }
    subject = subjects;
    stopping = STOP_IN_HANDLER;
    tap_case("memcmp, under a signal handler of the program's", "", try_subject);
    return tap_done();
}
