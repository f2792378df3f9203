#include "config/values.h"

#include <signal.h>
#include <string.h>

struct unit {
    const char *name;
    double scale;
};

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static int lower(char c)
{
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

/* What follows `prefix`, which is in lower case, or NULL. */
static const char *after(const char *text, const char *prefix)
{
    for (; *prefix != '\0'; text++, prefix++)
        if (lower(*text) != *prefix)
            return NULL;
    return text;
}

bool value_is(const char *text, const char *word)
{
    const char *rest = after(text, word);
    return rest != NULL && *rest == '\0';
}

char *value_trim(char *text)
{
    while (is_space(*text))
        text++;
    size_t length = strlen(text);
    while (length > 0 && is_space(text[length - 1]))
        length--;
    text[length] = '\0';
    return text;
}

bool value_count(const char *text, uint64_t *count)
{
    *count = 0;
    const char *at = text;
    for (; is_digit(*at); at++)
        if (__builtin_mul_overflow(*count, 10, count) ||
            __builtin_add_overflow(*count, *at - '0', count))
            return false;
    return at != text && *at == '\0';
}

/* Returns what follows the number and any space, or NULL. */
static const char *read_decimal(const char *text, double *number)
{
    enum { MAX_DIGITS = 30 };
    double divisor = 1;
    size_t digits = 0;
    *number = 0;
    for (bool in_fraction = false; is_digit(*text) || (*text == '.' && !in_fraction); text++) {
        if (*text == '.') {
            in_fraction = true;
            continue;
        }
        if (++digits > MAX_DIGITS)
            return NULL;
        *number = *number * 10 + (*text - '0');
        divisor *= in_fraction ? 10 : 1;
    }
    *number /= divisor;
    while (is_space(*text))
        text++;
    return digits != 0 ? text : NULL;
}

bool value_number(const char *text, double *number)
{
    const char *rest = read_decimal(text, number);
    return rest != NULL && *rest == '\0';
}

static bool scaled(double number, double scale, uint64_t *result)
{
    const double product = number * scale;
    if (product >= 0x1p62 || (product > 0 && product < 1))
        return false;
    *result = (uint64_t)(product + 0.25);
    return true;
}

bool value_size(const char *text, size_t *bytes)
{
    static const struct unit units[] = {
        {"k", 0x1p10}, {"m", 0x1p20}, {"g", 0x1p30}, {"t", 0x1p40}, {"", 1}};
    double number;
    const char *suffix = read_decimal(text, &number);
    for (size_t i = 0; suffix != NULL && i < COUNT_OF(units); i++) {
        const char *rest = after(suffix, units[i].name);
        if (rest != NULL && (*rest == '\0' || value_is(rest, "b") ||
                             (units[i].scale > 1 && (value_is(rest, "ib") || value_is(rest, "i")))))
            return scaled(number, units[i].scale, bytes);
    }
    return false;
}

bool value_time(const char *text, uint64_t *ns)
{
    static const struct unit units[] = {
        {"ns", 1}, {"us", 1e3}, {"\xc2\xb5s", 1e3}, {"ms", 1e6}, {"s", 1e9}};
    double number;
    const char *suffix = read_decimal(text, &number);
    for (size_t i = 0; suffix != NULL && i < COUNT_OF(units); i++)
        if (value_is(suffix, units[i].name) || (*suffix == '\0' && number == 0))
            return scaled(number, units[i].scale, ns);
    return false;
}

bool value_switch(const char *text, bool *on)
{
    static const char *const words[] = {"0", "1", "off", "on", "no", "yes", "false", "true"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (value_is(text, words[i])) {
            *on = i % 2 == 1;
            return true;
        }
    }
    return false;
}

bool value_signal(const char *text, int *signal_number)
{
    static const struct {
        const char *name;
        int number;
    } free_signals[] = {{"usr1", SIGUSR1},  {"usr2", SIGUSR2}, {"pwr", SIGPWR},
                        {"urg", SIGURG},    {"xcpu", SIGXCPU}, {"xfsz", SIGXFSZ},
                        {"io", SIGIO},      {"prof", SIGPROF}, {"vtalrm", SIGVTALRM},
                        {"winch", SIGWINCH}};
    const char *name = after(text, "sig") != NULL ? after(text, "sig") : text;
    uint64_t number = 0;
    if (value_is(name, "rtmin"))
        number = (uint64_t)SIGRTMIN;
    else if (after(name, "rtmin+") != NULL && value_count(after(name, "rtmin+"), &number))
        number = smaller(number, NSIG) + (uint64_t)SIGRTMIN;
    else if (!value_count(text, &number))
        number = 0;
    for (size_t i = 0; i < COUNT_OF(free_signals); i++) {
        if (value_is(name, free_signals[i].name) || number == (uint64_t)free_signals[i].number) {
            *signal_number = free_signals[i].number;
            return true;
        }
    }
    *signal_number = (int)smaller(number, NSIG);
    return number >= (uint64_t)SIGRTMIN && number <= (uint64_t)SIGRTMAX;
}
