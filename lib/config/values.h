/* Reading the values of options. Each takes text with no space round it, ignores letter case and
 * the locale, and is false unless it has used all of the text. */
#ifndef CONFIG_VALUES_H
#define CONFIG_VALUES_H

#include "trap/base.h"

bool value_is(const char *text, const char *word);
bool value_count(const char *text, uint64_t *count);
bool value_number(const char *text, double *number);
bool value_size(const char *text, size_t *bytes);
bool value_time(const char *text, uint64_t *ns);
bool value_switch(const char *text, bool *on);
bool value_signal(const char *text, int *signal_number);

static inline bool is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

/* Cuts the space from both ends, in place. */
char *value_trim(char *text);

#endif
