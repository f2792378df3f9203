/* Checking what a child prints, from inside a case. */
#ifndef TEST_PRINTED_H
#define TEST_PRINTED_H

#include "tap.h"

#include <string.h>
#include <sys/wait.h>

#define CHECK_HAS(text, part) \
    CHECK_THAT(strstr(text, part) != NULL, "\"%s\" is missing from:\n%s", part, text)

/* What `body` prints before it dies of the signal, or returns if that is 0. The text lasts until
 * the next call. */
static inline const char *printed_by(void (*body)(void), const char *options, int signal_number)
{
    static struct tap_run run;
    tap_run(&run, options, body);
    CHECK_THAT(signal_number == 0
                   ? run.status == 0
                   : WIFSIGNALED(run.status) && WTERMSIG(run.status) == signal_number,
               "wait status 0x%x after:\n%s", (unsigned)run.status, run.output);
    return run.output;
}

static inline size_t times_printed(const char *text, const char *part)
{
    size_t count = 0;
    for (; (text = strstr(text, part)) != NULL; text++)
        count++;
    return count;
}

#endif
