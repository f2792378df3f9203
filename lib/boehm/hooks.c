/* The program's hooks for warnings and for running out of memory. */
#include "layer.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static void print_warning(char *format, GC_word argument);
static void *give_null(size_t bytes);

static GC_warn_proc warning_hook = print_warning;
static GC_oom_func out_of_memory_hook = give_null;

/* A hook may pass on any format that it was given. */
static void print_warning(char *format, GC_word argument)
{
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    (void)fprintf(stderr, format, argument);
#pragma GCC diagnostic pop
}

void GC_ignore_warn_proc(char *format, GC_word argument)
{
    (void)format;
    (void)argument;
}

void GC_set_warn_proc(GC_warn_proc hook)
{
    CHANGE_SETTING(warning_hook, hook != NULL ? hook : print_warning);
    brink_impl_keep_warnings(SETTING(warning_hook) != print_warning);
}

GC_warn_proc GC_get_warn_proc(void)
{
    return SETTING(warning_hook);
}

/* Some hooks note their arguments and print them later, so each text lasts for a few more. */
static void pass_on(const char text[BRINK_IMPL_WARNING_BYTES])
{
    enum { KEPT = 8 };
    static char format[] = "brink: %s\n";
    static char copies[KEPT][BRINK_IMPL_WARNING_BYTES];
    static size_t count;
    char *copy = copies[__atomic_fetch_add(&count, 1, __ATOMIC_RELAXED) % KEPT];
    GC_get_warn_proc()(format, (GC_word)memcpy(copy, text, BRINK_IMPL_WARNING_BYTES));
}

/* Also at exit, for those that no allocation has followed. */
__attribute__((destructor)) static void deliver_warnings(void)
{
    char text[BRINK_IMPL_WARNING_BYTES];
    while (brink_impl_take_warning(text))
        pass_on(text);
}

/* The flag is cleared first, so that news which comes meanwhile raises it again. */
void hooks_deliver_news(void)
{
    const int saved_errno = errno;
    __atomic_exchange_n(&brink_impl_has_news, 0, __ATOMIC_ACQ_REL);
    deliver_warnings();
    finalizing_run_or_notify();
    errno = saved_errno;
}

static void *give_null(size_t bytes)
{
    (void)bytes;
    errno = ENOMEM;
    return NULL;
}

void GC_set_oom_fn(GC_oom_func hook)
{
    CHANGE_SETTING(out_of_memory_hook, hook != NULL ? hook : give_null);
}

GC_oom_func GC_get_oom_fn(void)
{
    return SETTING(out_of_memory_hook);
}

void *hooks_out_of_memory(size_t bytes)
{
    static char format[] = "brink: warning: an allocation of %lu bytes has failed\n";
    GC_get_warn_proc()(format, bytes);
    return GC_get_oom_fn()(bytes);
}
