/* Fuzzes the option parser: any text is either refused with a message or gives options in range,
 * and the same whether it is parsed whole, twice, or an item at a time. */
#include "config/options.h"
#include "fuzz.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) ((condition) ? (void)0 : fail(#condition))

static _Noreturn void fail(const char *condition)
{
    fprintf(stderr, "failed: %s\n", condition);
    abort();
}

static void expect_in_range(const struct options *parsed)
{
    const char *const texts[] = {parsed->sweep, parsed->profile, parsed->profile_stacks,
                                 parsed->timeline, parsed->pretenure};
    EXPECT(parsed->heap_limit == 0 || parsed->heap_limit >= MIN_HEAP_LIMIT);
    EXPECT(parsed->gamma >= 2 && parsed->gamma <= 1e6);
    EXPECT(parsed->backing <= BACKING_BRK && parsed->major <= MAJOR_COMPACT);
    EXPECT(parsed->faults.alloc_rate >= 0 && parsed->faults.alloc_rate <= 1);
    EXPECT(parsed->stop_signal >= 0 && parsed->stop_signal <= SIGRTMAX);
    EXPECT(parsed->stop_signal != SIGKILL && parsed->stop_signal != SIGSEGV);
    EXPECT(parsed->sweep[0] == '\0' || options_are_sweep_kinds(parsed->sweep));
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        EXPECT(strnlen(texts[i], OPTION_TEXT_BYTES) < OPTION_TEXT_BYTES);
}

/* All start as copies of one static struct, so that their padding is equal too. */
static bool same_up_to(const struct options *a, const struct options *b, size_t bytes)
{
    return memcmp((const void *)a, (const void *)b, bytes) == 0;
}

static bool parse(struct options *into, const char *text, enum option_scope scope)
{
    char error[OPTION_ERROR_BYTES] = "";
    const bool is_taken = options_parse(into, text, scope, error);
    EXPECT(is_taken ||
           (strnlen(error, sizeof error) < sizeof error && strstr(error, "option") != NULL));
    return is_taken;
}

static bool parse_by_item(struct options *into, char *text)
{
    for (const char *item; (item = strsep(&text, ",")) != NULL;)
        if (!parse(into, item, ALL_OPTIONS))
            return false;
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct options defaults = DEFAULT_OPTIONS;
    struct options whole, faults, by_item;
    memcpy(&whole, &defaults, sizeof defaults);
    memcpy(&faults, &defaults, sizeof defaults);
    memcpy(&by_item, &defaults, sizeof defaults);
    char *text = strndup((const char *)data, size);
    EXPECT(text != NULL);

    const bool is_taken = parse(&whole, text, ALL_OPTIONS);
    EXPECT(!parse(&faults, text, FAULT_OPTIONS) || is_taken);
    EXPECT(same_up_to(&faults, &defaults, offsetof(struct options, faults)));
    if (is_taken) {
        expect_in_range(&whole);
        EXPECT(parse(&whole, text, ALL_OPTIONS));
    }
    EXPECT(parse_by_item(&by_item, text) == is_taken);
    EXPECT(!is_taken || same_up_to(&whole, &by_item, sizeof whole));
    free(text);
    return 0;
}
