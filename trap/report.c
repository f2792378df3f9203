#include "trap/report.h"

#include "arch/arch.h"
#include "trap/pages.h"
#include "trap/unwind.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { LINE_BYTES = 640, MAX_FRAMES = 48, BACKTRACE_SECONDS = 5 };
#define BACKTRACE_STACK_BYTES (512 * KIB)

void (*report_last_words)(void);
bool (*report_diversion)(const char *text);

__attribute__((format(printf, 1, 0))) static void write_line(const char *format, va_list arguments)
{
    const int saved_errno = errno;
    char line[LINE_BYTES] = "brink: ";
    size_t length = sizeof "brink: " - 1;
    const int wanted = vsnprintf(line + length, sizeof line - length, format, arguments);
    length = smaller(length + (size_t)(wanted < 0 ? 0 : wanted), sizeof line - 1);
    bool (*const divert)(const char *) = __atomic_load_n(&report_diversion, __ATOMIC_RELAXED);
    const bool is_taken = divert != NULL && divert(line + sizeof "brink: " - 1);
    line[length++] = '\n';
    /* The raw call is no cancellation point. */
    while (!is_taken && syscall(SYS_write, STDERR_FILENO, line, length) < 0 && errno == EINTR)
        continue;
    errno = saved_errno;
}

void report(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
}

struct backtrace {
    const void *context;
    uintptr_t first_pc; /* frames before this one are the report's own, unless it is 0 */
    unsigned depth;
};

static bool report_frame(const struct unwind_frame *frame, void *data)
{
    struct backtrace *trace = data;
    if (trace->depth == 0 && trace->first_pc != 0 && frame->pc != trace->first_pc)
        return true;
    char name[128];
    unwind_name(frame, name, sizeof name);
    report("  #%u 0x%" PRIxPTR " %s", trace->depth, frame->pc, name);
    return ++trace->depth < MAX_FRAMES;
}

static void report_frames(void *data)
{
    struct backtrace *trace = data;
    if (!unwind_load())
        return;
    report("backtrace:");
    unwind_walk(trace->context, report_frame, trace);
}

static void give_up(int signal_number)
{
    (void)signal_number;
    abort();
}

NOINLINE void report_backtrace(const void *context)
{
    /* The unwinder takes locks, which a stopped thread may hold. */
    sigset_t alarm_only;
    sigemptyset(&alarm_only);
    sigaddset(&alarm_only, SIGALRM);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = give_up}, NULL);
    pthread_sigmask(SIG_UNBLOCK, &alarm_only, NULL);
    alarm(BACKTRACE_SECONDS);

    pages_should_fail = NULL;
    const uintptr_t stack = pages_map(BACKTRACE_STACK_BYTES);
    struct backtrace trace = {context, context == NULL ? (uintptr_t)__builtin_return_address(0) : 0,
                              0};
    if (stack != 0)
        arch_call_on_stack(report_frames, &trace, stack + BACKTRACE_STACK_BYTES);
    alarm(0);
}

void fatal(const char *format, ...)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    va_list arguments;
    va_start(arguments, format);
    write_line(format, arguments);
    va_end(arguments);
    if (report_last_words != NULL)
        report_last_words();
    report_backtrace(NULL);
    abort();
}
