/* TAP output, and running each case in a process of its own, since a heap lasts as long as one. */
#ifndef TEST_TAP_H
#define TEST_TAP_H

#include <stdbool.h>
#include <stddef.h>

/* Ends the case as failed, naming the condition. Any thread may use it. */
#define CHECK(condition) ((condition) ? (void)0 : tap_fail(__FILE__, __LINE__, "%s", #condition))

/* The same, with a printf message. */
#define CHECK_THAT(condition, ...) \
    ((condition) ? (void)0 : tap_fail(__FILE__, __LINE__, __VA_ARGS__))

_Noreturn void tap_fail(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Ends the case as skipped: only for what the machine cannot do. */
_Noreturn void tap_skip(const char *reason);

/* The same, but only under an emulator. */
void tap_skip_if_emulated(const char *reason);

struct tap_run {
    int status;         /* as from waitpid */
    char output[16384]; /* the start of what it wrote to standard output and error */
};

/* Runs `body` in a child that exits with 0 when it returns. Unless `options` is NULL, the child has
 * it as BRINK_OPTIONS. */
void tap_run(struct tap_run *run, const char *options, void (*body)(void));

/* One test: `body` returns. */
void tap_case(const char *name, const char *options, void (*body)(void));

/* One test: `body` dies of the signal, having written `message` unless that is NULL. */
void tap_case_dies(const char *name, const char *options, void (*body)(void), int signal_number,
                   const char *message);

void tap_ok(bool passed, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Prints the plan, and returns the exit status. */
int tap_done(void);

#endif
