#include "config/options.h"

#include "config/values.h"

#include <stdio.h>
#include <string.h>

#define MIN_NURSERY (4 * KIB)
enum { MIN_PAUSE_NS = 10000 };

struct options options NOT_A_ROOT = DEFAULT_OPTIONS;

const char *const fault_kind_names[FAULT_KINDS] = {"fail_mmap",  "fail_mprotect", "fail_madvise",
                                                   "fail_sbrk",  "fail_syscall",  "fail_alloc",
                                                   "force_trap", "force_major",   "force_compact"};

/* One kind of value: how to read it into a member of struct options, and how to describe it. */
struct syntax {
    bool (*read)(char *text, void *member);
    const char *accepted;
};

static bool read_limit(char *text, void *member)
{
    size_t *bytes = member;
    return value_size(text, bytes) && (*bytes == 0 || *bytes >= MIN_HEAP_LIMIT);
}

static bool read_nursery(char *text, void *member)
{
    size_t *bytes = member;
    return value_size(text, bytes) && (*bytes == 0 || *bytes >= MIN_NURSERY);
}

static bool read_gamma(char *text, void *member)
{
    double *gamma = member;
    return value_number(text, gamma) && *gamma >= 2 && *gamma <= 1e6;
}

static bool read_backing(char *text, void *member)
{
    *(enum backing *)member = value_is(text, "brk") ? BACKING_BRK : BACKING_MMAP;
    return value_is(text, "brk") || value_is(text, "mmap");
}

static bool read_major(char *text, void *member)
{
    enum major_mode *mode = member;
    *mode = value_is(text, "copy")      ? MAJOR_COPY
            : value_is(text, "compact") ? MAJOR_COMPACT
                                        : MAJOR_AUTO;
    return *mode != MAJOR_AUTO || value_is(text, "auto");
}

static bool read_arrays(char *text, void *member)
{
    enum array_mode *mode = member;
    *mode = value_is(text, "fixed")    ? ARRAYS_FIXED
            : value_is(text, "moving") ? ARRAYS_MOVING
                                       : ARRAYS_AUTO;
    return *mode != ARRAYS_AUTO || value_is(text, "auto");
}

static bool read_count(char *text, void *member)
{
    return value_count(text, member);
}

static bool read_switch(char *text, void *member)
{
    return value_switch(text, member);
}

static bool read_pause(char *text, void *member)
{
    uint64_t *ns = member;
    return value_time(text, ns) && (*ns == 0 || *ns >= MIN_PAUSE_NS);
}

static bool read_signal(char *text, void *member)
{
    return value_signal(text, member);
}

static bool read_rate(char *text, void *member)
{
    return value_number(text, member) && *(double *)member <= 1;
}

static bool read_point(char *text, void *member)
{
    struct fault_point *point = member;
    const size_t length = strlen(text);
    point->onwards = length > 0 && text[length - 1] == '+';
    if (point->onwards)
        text[length - 1] = '\0';
    return value_count(value_trim(text), &point->at);
}

static bool read_text(char *text, void *member)
{
    return *text != '\0' && snprintf(member, OPTION_TEXT_BYTES, "%s", text) < OPTION_TEXT_BYTES;
}

static bool read_sweep(char *text, void *member)
{
    return options_are_sweep_kinds(text) && read_text(text, member);
}

static const struct syntax limit = {read_limit, "a size of 1M or more, such as 64M or 1.5G, or 0"};
static const struct syntax budget = {read_nursery,
                                     "a size of 4K or more, such as 512K or 8M, or 0"};
static const struct syntax ratio = {read_gamma, "a number from 2 to 1000000, such as 3 or 2.5"};
static const struct syntax backing = {read_backing, "mmap or brk"};
static const struct syntax major = {read_major, "auto, copy or compact"};
static const struct syntax arrays = {read_arrays, "auto, fixed or moving"};
static const struct syntax count = {read_count, "a whole number"};
static const struct syntax on_off = {read_switch, "0 or 1"};
static const struct syntax duration = {read_pause, "a time of 10us or more, such as 1ms, or 0"};
static const struct syntax signal_name = {
    read_signal, "a signal that programs may use freely, such as SIGUSR1, SIGPWR or SIGRTMIN+3"};
static const struct syntax rate = {read_rate, "a probability from 0 to 1, such as 0.01"};
static const struct syntax point = {read_point, "a whole number N, or N+ for from the Nth on"};
static const struct syntax path = {read_text, "a file name"};
static const struct syntax kinds = {
    read_sweep, "fault options with spaces between, such as \"fail_alloc fail_mmap+\""};

struct key {
    const char *name;
    const struct syntax *syntax;
    size_t offset;
};

#define KEY(name, syntax)                                \
    {                                                    \
#name, &(syntax), offsetof(struct options, name) \
    }

static const struct key keys[] = {
    KEY(heap_limit, limit),
    KEY(gamma, ratio),
    KEY(nursery, budget),
    KEY(backing, backing),
    KEY(major, major),
    KEY(arrays, arrays),
    KEY(pause, duration),
    KEY(gc_threads, count),
    KEY(stress, count),
    KEY(verify, on_off),
    KEY(log, on_off),
    KEY(reuse_stack, on_off),
    KEY(stop_signal, signal_name),
    KEY(overhead, on_off),
    KEY(pin_report, on_off),
    KEY(profile, path),
    KEY(profile_stacks, path),
    KEY(timeline, path),
    KEY(pretenure, path),
    KEY(sweep, kinds),
    {"fail_alloc_rate", &rate, offsetof(struct options, faults.alloc_rate)},
    {"seed", &count, offsetof(struct options, faults.seed)},
};

static bool key_at(size_t index, struct key *key)
{
    const size_t kind = index - COUNT_OF(keys);
    if (index < COUNT_OF(keys))
        *key = keys[index];
    else if (kind < FAULT_KINDS)
        *key = (struct key){fault_kind_names[kind], &point,
                            offsetof(struct options, faults.points) +
                                kind * sizeof(struct fault_point)};
    return index < COUNT_OF(keys) + FAULT_KINDS;
}

static bool in_scope(const struct key *key, enum option_scope scope)
{
    return scope == ALL_OPTIONS ||
           key->offset - offsetof(struct options, faults) < sizeof(struct fault_plan);
}

static void describe_unknown(const char *name, enum option_scope scope, char *error)
{
    size_t length = (size_t)snprintf(error, OPTION_ERROR_BYTES,
                                     "unknown option \"%.40s\"; the options are", name);
    struct key key;
    const char *separator = " ";
    for (size_t i = 0; key_at(i, &key) && length < OPTION_ERROR_BYTES; i++) {
        if (!in_scope(&key, scope))
            continue;
        length += (size_t)snprintf(error + length, OPTION_ERROR_BYTES - length, "%s%s", separator,
                                   key.name);
        separator = ", ";
    }
}

static bool parse_item(struct options *into, char *item, enum option_scope scope, char *error)
{
    char *equals = strchr(item, '=');
    if (equals != NULL)
        *equals = '\0';
    const char *name = value_trim(item);
    if (equals == NULL && *name == '\0')
        return true;
    struct key key;
    for (size_t i = 0; key_at(i, &key); i++) {
        if (!value_is(name, key.name) || !in_scope(&key, scope))
            continue;
        char *value = equals != NULL ? value_trim(equals + 1) : item + strlen(item);
        (void)snprintf(error, OPTION_ERROR_BYTES, "option %s takes %s, not \"%.60s\"%s", key.name,
                       key.syntax->accepted, value,
                       strchr(value, '=') != NULL ? " (a comma goes between options)" : "");
        return key.syntax->read(value, (char *)into + key.offset);
    }
    describe_unknown(name, scope, error);
    return false;
}

bool options_parse(struct options *into, const char *text, enum option_scope scope,
                   char error[OPTION_ERROR_BYTES])
{
    while (text != NULL && *text != '\0') {
        char item[OPTION_TEXT_BYTES];
        const size_t length = strcspn(text, ",");
        if (length >= sizeof item) {
            (void)snprintf(error, OPTION_ERROR_BYTES, "option \"%.40s...\" is over %zu bytes long",
                           text, sizeof item - 1);
            return false;
        }
        memcpy(item, text, length);
        item[length] = '\0';
        if (!parse_item(into, item, scope, error))
            return false;
        text += length + (text[length] == ',');
    }
    return true;
}

bool options_next_sweep_kind(const char **text, enum fault_kind *kind, bool *onwards)
{
    *text += strspn(*text, " \t,");
    char word[32];
    const size_t length = strcspn(*text, " \t,+");
    (void)snprintf(word, sizeof word, "%.*s", (int)smaller(length, sizeof word), *text);
    for (*kind = 0; *kind < FAULT_KINDS; ++*kind) {
        if (value_is(word, fault_kind_names[*kind])) {
            *onwards = (*text)[length] == '+';
            *text += length + *onwards;
            return true;
        }
    }
    return false;
}

bool options_are_sweep_kinds(const char *text)
{
    enum fault_kind kind;
    bool onwards;
    size_t found = 0;
    while (options_next_sweep_kind(&text, &kind, &onwards))
        found++;
    return found != 0 && *text == '\0';
}
