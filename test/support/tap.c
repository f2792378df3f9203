#include "tap.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SKIPPED_STATUS = 77 };

static unsigned tests;
static unsigned failures;

void tap_fail(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    dprintf(STDERR_FILENO, "%s:%d: failed: ", file, line);
    vdprintf(STDERR_FILENO, format, arguments);
    dprintf(STDERR_FILENO, "\n");
    va_end(arguments);
    _exit(EXIT_FAILURE);
}

void tap_skip(const char *reason)
{
    dprintf(STDERR_FILENO, "%s", reason);
    _exit(SKIPPED_STATUS);
}

void tap_skip_if_emulated(const char *reason)
{
    if (getenv("TEST_EMULATOR") != NULL)
        tap_skip(reason);
}

void tap_run(struct tap_run *run, const char *options, void (*body)(void))
{
    FILE *output = tmpfile();
    CHECK(output != NULL && fflush(NULL) == 0);
    const pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        dup2(fileno(output), STDOUT_FILENO);
        dup2(fileno(output), STDERR_FILENO);
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        if (options != NULL)
            setenv("BRINK_OPTIONS", options, 1);
        body();
        exit(EXIT_SUCCESS);
    }
    CHECK(waitpid(child, &run->status, 0) == child);
    rewind(output);
    run->output[fread(run->output, 1, sizeof run->output - 1, output)] = '\0';
    CHECK(fclose(output) == 0);
}

void tap_ok(bool passed, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    printf("%sok %u - ", passed ? "" : "not ", ++tests);
    vprintf(format, arguments);
    printf("\n");
    va_end(arguments);
    failures += !passed;
}

static void report_run(bool passed, const char *name, const char *options,
                       const struct tap_run *run)
{
    const bool has_options = options != NULL && *options != '\0';
    if (WIFEXITED(run->status) && WEXITSTATUS(run->status) == SKIPPED_STATUS) {
        tap_ok(true, "%s # SKIP %.*s", name, (int)strcspn(run->output, "\n"), run->output);
        return;
    }
    tap_ok(passed, "%s%s%s", name, has_options ? ", with " : "", has_options ? options : "");
    if (passed)
        return;
    dprintf(STDERR_FILENO, "# %s (%s): wait status 0x%x\n", name,
            has_options ? options : "no options", (unsigned)run->status);
    for (const char *line = run->output; *line != '\0';) {
        const size_t length = strcspn(line, "\n");
        dprintf(STDERR_FILENO, "#   %.*s\n", (int)length, line);
        line += length + (line[length] != '\0');
    }
}

void tap_case(const char *name, const char *options, void (*body)(void))
{
    struct tap_run run;
    tap_run(&run, options, body);
    report_run(run.status == 0, name, options, &run);
}

void tap_case_dies(const char *name, const char *options, void (*body)(void), int signal_number,
                   const char *message)
{
    struct tap_run run;
    tap_run(&run, options, body);
    report_run(WIFSIGNALED(run.status) && WTERMSIG(run.status) == signal_number &&
                   (message == NULL || strstr(run.output, message) != NULL),
               name, options, &run);
}

int tap_done(void)
{
    printf("1..%u\n", tests);
    return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
