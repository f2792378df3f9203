/* Messages on standard error. None of this uses stdio's streams or malloc before it has written. */
#ifndef TRAP_REPORT_H
#define TRAP_REPORT_H

#include "trap/base.h"

/* One line, after "brink: ". */
void report(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The line, a backtrace, and abort. */
_Noreturn void fatal(const char *format, ...) __attribute__((format(printf, 1, 2), cold));

/* From a signal's context, or from the caller when that is NULL. The process must be about to die.
 */
void report_backtrace(const void *context);

/* When set, it is called before a fatal backtrace, to add lines of its own. */
extern void (*report_last_words)(void);

/* When set, it is offered the text of each line, and returns true if that is not to be written. */
extern bool (*report_diversion)(const char *text);

/* An invariant of Brink's own. These stay on in release builds. */
#define REQUIRE(condition, message)                                           \
    do {                                                                      \
        if (UNLIKELY(!(condition)))                                           \
            fatal("internal error: %s (%s:%d)", message, __FILE__, __LINE__); \
    } while (0)

#endif
