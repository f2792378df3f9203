/* Strings that are cut from others, or printed. */
#include "brink.h"
#include "trap/base.h"
#include "trap/report.h"

#include <stdio.h>
#include <string.h>

/* Most strings fit in this much of the stack, and so are printed only once. */
enum { SHORT_BYTES = 256 };

/* The memory is zeroed, so the string has its terminator already. */
static char *string_new(size_t length, unsigned flags, struct brink_impl_site *site)
{
    if (site != NULL)
        return brink_impl_new(&brink_impl_type_brink_bytes, length + 1, BRINK_IMPL_ARRAY | flags,
                              site);
    return flags & BRINK_IMPL_TRY ? brink_try_new_bytes(length + 1) : brink_new_bytes(length + 1);
}

static char *string_of(const char *bytes, size_t length, unsigned flags,
                       struct brink_impl_site *site)
{
    char *string = string_new(length, flags, site);
    if (string != NULL)
        memcpy(string, bytes, length);
    BRINK_KEEP_ALIVE(bytes);
    return string;
}

char *brink_impl_strndup(const char *text, size_t n, unsigned flags, struct brink_impl_site *site)
{
    if (text == NULL)
        fatal("brink_strndup was given NULL");
    return string_of(text, strnlen(text, n), flags, site);
}

char *brink_strndup(const char *text, size_t n)
{
    return brink_impl_strndup(text, n, 0, NULL);
}

char *brink_try_strndup(const char *text, size_t n)
{
    return brink_impl_strndup(text, n, BRINK_IMPL_TRY, NULL);
}

/* vsnprintf, but it leaves the arguments to be used again, and errno too, which %m prints. It fails
 * only if `flags` has BRINK_IMPL_TRY. */
static BRINK_IMPL_PRINTF(4, 0) int print(char *to, size_t bytes, unsigned flags, const char *format,
                                         va_list arguments)
{
    const int saved_errno = errno;
    va_list copy;
    va_copy(copy, arguments);
    const int length = vsnprintf(to, bytes, format, copy);
    va_end(copy);
    if (length >= 0)
        errno = saved_errno;
    else if (!(flags & BRINK_IMPL_TRY))
        fatal("brink_asprintf cannot print \"%s\": %s", format, strerror(errno));
    return length;
}

char *brink_impl_vasprintf(unsigned flags, struct brink_impl_site *site, const char *format,
                           va_list arguments)
{
    if (format == NULL)
        fatal("brink_asprintf was given NULL");
    char start[SHORT_BYTES];
    const int length = print(start, sizeof start, flags, format, arguments);
    if (length < 0)
        return NULL;
    if (length < SHORT_BYTES)
        return string_of(start, (size_t)length, flags, site);
    char *string = string_new((size_t)length, flags, site);
    if (string == NULL || print(string, (size_t)length + 1, flags, format, arguments) < 0)
        return NULL;
    return string;
}

char *brink_vasprintf(const char *format, va_list arguments)
{
    return brink_impl_vasprintf(0, NULL, format, arguments);
}

char *brink_try_vasprintf(const char *format, va_list arguments)
{
    return brink_impl_vasprintf(BRINK_IMPL_TRY, NULL, format, arguments);
}

char *brink_impl_asprintf(unsigned flags, struct brink_impl_site *site, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *string = brink_impl_vasprintf(flags, site, format, arguments);
    va_end(arguments);
    return string;
}

char *brink_asprintf(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *string = brink_vasprintf(format, arguments);
    va_end(arguments);
    return string;
}

char *brink_try_asprintf(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *string = brink_try_vasprintf(format, arguments);
    va_end(arguments);
    return string;
}
