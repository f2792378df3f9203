#include "tally.h"

#include "steps.h"

#include <brink.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct tallies tallies;

static uint64_t unwatched;
uint64_t *progress = &unwatched;

static const char *const tally_names[TALLY_KINDS] = {
    "operations",      "objects",  "moves",       "short-circuits", "clearings",
    "finalizers",      "refusals", "traps",       "minors",         "majors",
    "compactions",     "steps",    "read-faults", "stops",          "interiors",
    "untyped",         "frees",    "extensions",  "shared-minors",  "shared-majors",
    "concurrent-bytes"};

void run_fail(const char *file, int line, const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    dprintf(STDERR_FILENO, "%s:%d: failed after %" PRIu64 " operations: %s\n", file, line,
            tallies.of[TALLY_OPERATIONS], message);
    abort();
}

void tallies_take_from_collector(void)
{
    struct brink_stats stats;
    brink_get_stats(&stats);
    tallies.of[TALLY_TRAPS] = stats.traps;
    tallies.of[TALLY_MINORS] = stats.minor_collections;
    tallies.of[TALLY_MAJORS] = stats.major_collections;
    tallies.of[TALLY_COMPACTIONS] = stats.compactions;
    tallies.of[TALLY_STEPS] = stats.incremental_steps;
    tallies.of[TALLY_READ_FAULTS] = stats.read_faults;
    tallies.of[TALLY_SHARED_MINORS] = stats.shared_minors;
    tallies.of[TALLY_SHARED_MAJORS] = stats.shared_majors;
    tallies.of[TALLY_CONCURRENT_BYTES] = stats.concurrent_bytes;
}

void tallies_require(const char *names)
{
    while (*names != '\0') {
        const size_t length = strcspn(names, ",");
        bool is_met = false;
        for (size_t kind = 0; kind < TALLY_KINDS; kind++)
            is_met |= strlen(tally_names[kind]) == length &&
                      strncmp(tally_names[kind], names, length) == 0 &&
                      (tallies.of[kind] != 0 || (kind == TALLY_TRAPS && !BRINK_IMPL_TRAPPING) ||
                       (kind == TALLY_STOPS && !steps_are_possible()));
        REQUIRE(is_met, "the run was to have %.*s, and had none", (int)length, names);
        names += length + (names[length] == ',');
    }
}

void tallies_print(const struct tallies *counts)
{
    for (size_t kind = 0; kind < TALLY_KINDS; kind++)
        printf("%s %" PRIu64 " %s", kind == 0 ? "#" : ",", counts->of[kind], tally_names[kind]);
    printf("\n");
}
