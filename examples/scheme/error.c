#include "error.h"

#include "print.h"
#include "source.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum { MESSAGE_BYTES = 256, LARGEST_STACK = 256 << 20, WIPED_BYTES = 16 << 10 };

typedef struct catch_point {
    jmp_buf resume;
    struct catch_point *outer;
    const source *loading;
} catch_point;

static catch_point *innermost;
static const char out_of_memory[] = "out of memory";

/* Set up beforehand, so that raising an error needs no memory. */
static char message[MESSAGE_BYTES];
static FILE *message_stream;

uintptr_t stack_floor;

/* With nowhere to resume, the collector's own report says the most: limit, live size and request.
 */
static bool on_exhaustion(size_t request, void *data)
{
    (void)request;
    (void)data;
    if (innermost != NULL)
        fail("%s", out_of_memory);
    fflush(stdout);
    return false;
}

/* The other half of the stack is for the process's arguments, the C library and the collector. */
static size_t stack_allowance(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_STACK, &limit) != 0 || limit.rlim_cur > LARGEST_STACK)
        return LARGEST_STACK / 2;
    return limit.rlim_cur / 2;
}

void errors_start(void)
{
    stack_floor = (uintptr_t)__builtin_frame_address(0) - stack_allowance();
    message_stream = fmemopen(message, sizeof message - 1, "w");
    if (message_stream == NULL) {
        perror("scheme: cannot start");
        exit(EXIT_FAILURE);
    }
    setbuf(message_stream, NULL);
    collector_start(on_exhaustion);
}

/* Abandoned frames leave pointers on the stack. A later frame that took one in as padding would
 * keep alive the very data that memory ran out for. */
static __attribute__((noinline)) void wipe_abandoned_frames(void)
{
    char below[WIPED_BYTES];
    explicit_bzero(below, sizeof below);
}

const char *attempt(void (*action)(void *data), void *data)
{
    catch_point here = {.outer = innermost, .loading = current_source};
    if (setjmp(here.resume) != 0) {
        if (strcmp(message, out_of_memory) == 0) {
            wipe_abandoned_frames();
            brink_collect();
        }
        return message;
    }
    innermost = &here;
    action(data);
    innermost = here.outer;
    return NULL;
}

FILE *error_begin(void)
{
    rewind(message_stream);
    memset(message, 0, sizeof message);
    return message_stream;
}

void error_raise(void)
{
    if (ferror(message_stream))
        memcpy(message + sizeof message - sizeof "...", "...", sizeof "...");
    catch_point *const target = innermost;
    if (target == NULL) {
        fflush(stdout);
        fputs("scheme: ", stderr);
        if (current_source != NULL)
            fprintf(stderr, "%s:%zu: ", current_source->name, current_source->form_line);
        fprintf(stderr, "%s\n", message);
        exit(EXIT_FAILURE);
    }
    while (current_source != target->loading)
        source_close();
    innermost = target->outer;
    longjmp(target->resume, 1);
}

void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(error_begin(), format, arguments);
    va_end(arguments);
    error_raise();
}

void fail_with(value culprit, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(error_begin(), format, arguments);
    va_end(arguments);
    fputs(": ", message_stream);
    print(message_stream, culprit, AS_SOURCE);
    error_raise();
}
