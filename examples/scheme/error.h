/*
 * An error is a message. Raising one unwinds to the innermost `attempt`, or ends the program if
 * there is none. Running out of memory or of stack raises one too.
 */
#ifndef SCHEME_ERROR_H
#define SCHEME_ERROR_H

#include "value.h"

#include <stdio.h>

/* To be called from main, before anything allocates. */
void errors_start(void);

/* Calls action(data). Returns NULL, or the message of its error, which lasts until the next one. */
const char *attempt(void (*action)(void *data), void *data);

_Noreturn void fail(const char *format, ...) __attribute__((cold, format(printf, 1, 2)));

/* The message is followed by a colon and the culprit. */
_Noreturn void fail_with(value culprit, const char *format, ...)
    __attribute__((cold, format(printf, 2, 3)));

/* For other messages: write one to the stream that the first gives, then call the second. */
FILE *error_begin(void);
_Noreturn void error_raise(void);

extern uintptr_t stack_floor;

/* Every function that recurses as deep as a program or its data calls this. */
static inline void check_stack(void)
{
    if ((uintptr_t)__builtin_frame_address(0) < stack_floor)
        fail("recursion too deep");
}

#endif
