#include "observe/pretenure.h"

#include "config/values.h"
#include "observe/text.h"
#include "trap/report.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct choice {
    const char *file;
    const char *function;
    const char *type;
    uint64_t line;
    size_t profile_line;
    bool is_used;
};

struct choices {
    char *text; /* what the names point into */
    struct choice *all;
    size_t count;
};

static struct choices chosen;

/* These return NULL, or what is wrong with the line. */

static const char *read_version(const char *first, char *rest)
{
    bool is_broken = false;
    const char *word = text_next_word(&rest, &is_broken);
    uint64_t version = 0;
    if (!value_is(first, PROFILE_FORMAT_NAME) || word == NULL || !value_count(word, &version) ||
        version == 0)
        return "a profile begins with \"" PROFILE_FORMAT_NAME " 1\"";
    return version > PROFILE_FORMAT_VERSION ? "this version of the format needs a later Brink"
                                            : NULL;
}

/* The figures that follow the type are for people. */
static const char *read_site(char *percent, char *rest, size_t number, struct choices *choices)
{
    bool is_broken = false;
    const char *words[4];
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        words[i] = text_next_word(&rest, &is_broken);
        if (words[i] == NULL)
            return is_broken ? "a quotation does not end"
                             : "a site needs its survival, file, line, function and type";
    }
    const size_t length = strlen(percent);
    if (length > 0 && percent[length - 1] == '%')
        percent[length - 1] = '\0';
    double survival;
    struct choice choice = {words[0], words[2], words[3], 0, number, false};
    if (!value_number(percent, &survival) || survival > 100)
        return "the survival is not a percentage from 0 to 100, such as 97.5%";
    if (!value_count(words[1], &choice.line))
        return "the site's line is not a whole number";
    if (survival >= PRETENURE_PERCENT)
        choices->all[choices->count++] = choice;
    return NULL;
}

static const char *read_lines(struct choices *choices, size_t *number)
{
    bool has_version = false;
    *number = 1;
    for (char *line = choices->text; *line != '\0'; ++*number) {
        char *end = line + strcspn(line, "\r\n");
        char *next = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != '\0');
        *end = '\0';
        bool is_broken = false;
        char *first = text_next_word(&line, &is_broken);
        const char *problem = is_broken       ? "a quotation does not end"
                              : first == NULL ? NULL
                              : has_version   ? read_site(first, line, *number, choices)
                                              : read_version(first, line);
        if (problem != NULL)
            return problem;
        has_version |= first != NULL;
        line = next;
    }
    return has_version ? NULL : "the profile is empty";
}

bool pretenure_load(const char *path, char error[OPTION_ERROR_BYTES])
{
    struct choices choices = {.text = text_read_file(path)};
    /* No site takes fewer bytes than this. */
    if (choices.text != NULL)
        choices.all = calloc(strlen(choices.text) / 8 + 1, sizeof *choices.all);
    if (choices.all == NULL) {
        (void)snprintf(error, OPTION_ERROR_BYTES, "option pretenure: cannot read %.300s: %s", path,
                       errno == EILSEQ ? "it is not UTF-8 text, or UTF-16 with a byte-order mark"
                                       : strerror(errno));
        free(choices.text);
        return false;
    }
    size_t number;
    const char *problem = read_lines(&choices, &number);
    const struct choices dropped = problem != NULL ? choices : chosen;
    if (problem != NULL)
        (void)snprintf(error, OPTION_ERROR_BYTES, "option pretenure: %.300s, line %zu: %s", path,
                       number, problem);
    else
        chosen = choices;
    free(dropped.text);
    free(dropped.all);
    return problem == NULL;
}

bool pretenure_wants(const char *file, uint32_t line, const char *function, const char *type)
{
    bool is_wanted = false;
    for (size_t i = 0; i < chosen.count; i++) {
        struct choice *choice = &chosen.all[i];
        if (choice->line == line && strcmp(choice->file, file) == 0 &&
            strcmp(choice->function, function) == 0 && strcmp(choice->type, type) == 0)
            is_wanted = choice->is_used = true;
    }
    return is_wanted;
}

void pretenure_report_stale(void)
{
    for (size_t i = 0; i < chosen.count; i++) {
        const struct choice *choice = &chosen.all[i];
        if (!choice->is_used)
            report("warning: line %zu of the profile was skipped: nothing allocated a %s in %s at "
                   "%s:%" PRIu64
                   "; the site is stale, did not run, or was built without -DBRINK_SITES",
                   choice->profile_line, choice->type, choice->function, choice->file,
                   choice->line);
    }
}
