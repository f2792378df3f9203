#include "observe/profile_output.h"

#include "observe/pretenure.h"
#include "observe/sites.h"
#include "observe/stats.h"
#include "observe/text.h"
#include "trap/report.h"

#include <inttypes.h>
#include <stdlib.h>

/* In tenths of a per cent, which prints the same in every locale. */
static unsigned share(uint64_t part, uint64_t whole)
{
    return whole == 0 ? 0 : (unsigned)(1000 * ((double)smaller(part, whole) / (double)whole));
}

/* A pretenured site stays so, as this run cannot tell how its objects would have fared. Objects
 * that never move are counted as neither. */
static unsigned survival(const struct site *site)
{
    return site->is_pretenured ? 1000 : share(site->survivors, site->objects - site->born_old);
}

static bool is_worth_pretenuring(const struct site *site)
{
    return survival(site) >= 10 * PRETENURE_PERCENT;
}

static uint64_t mean_age_kib(const struct site *site)
{
    return site->objects == 0 ? 0 : (uint64_t)(site->lived / (double)site->objects) / KIB;
}

static int by_bytes(const void *a, const void *b)
{
    const struct site *left = *(const struct site *const *)a;
    const struct site *right = *(const struct site *const *)b;
    return (left->bytes < right->bytes) - (left->bytes > right->bytes);
}

static void print_table(const struct site *const *sorted, size_t count)
{
    uint64_t bytes = 0;
    uint64_t copied = 0;
    for (size_t i = 0; i < count; i++) {
        bytes += sorted[i]->bytes;
        copied += sorted[i]->copied_bytes;
    }
    report("heap profile; * marks a site worth pretenuring; ages are in KiB allocated");
    report(
        "   alloc%%        bytes     objects survive%%    mean age  copied bytes copied%%  site");
    for (size_t i = 0; i < count; i++) {
        const struct site *site = sorted[i];
        const unsigned allocated = share(site->bytes, bytes);
        const unsigned of_copied = share(site->copied_bytes, copied);
        report("%c %5u.%u %12" PRIu64 " %11" PRIu64 " %6u.%u %11" PRIu64 " %13" PRIu64
               " %5u.%u  %s:%" PRIu32 " %s (%s)",
               is_worth_pretenuring(site) ? '*' : ' ', allocated / 10, allocated % 10, site->bytes,
               site->objects, survival(site) / 10, survival(site) % 10, mean_age_kib(site),
               site->copied_bytes, of_copied / 10, of_copied % 10, site->file, site->line,
               site->function, site->type->name);
    }
}

static void print_lines_flag(const struct site *const *sorted, size_t count)
{
    enum { MAX_LINES = 64 };
    char lines[MAX_LINES * 12] = "";
    size_t length = 0;
    for (size_t i = 0, listed = 0; i < count && listed < MAX_LINES; i++)
        if (is_worth_pretenuring(sorted[i]))
            length += (size_t)snprintf(lines + length, sizeof lines - length, "%s%" PRIu32,
                                       listed++ != 0 ? "," : "", sorted[i]->line);
    if (length != 0)
        report("to pretenure these and leave other sites as they are, build with "
               "-DBRINK_SITE_LINES=%s",
               lines);
}

/* What the site had in the heap at an average moment, dead objects that await a collection
 * included. */
static uint64_t mean_held_bytes(const struct site *site)
{
    return (uint64_t)(site->lived / (double)larger(stats.allocated_bytes, 1) *
                      ((double)site->bytes / (double)larger(site->objects, 1)));
}

/* A declared type makes small objects quicker to allocate and to free. It also spares minor
 * collections, which scan every untyped object that may hold pointers. */
static void print_sites_worth_typing(const struct site *const *sorted, size_t count)
{
    enum { HOT_PERCENT = 5, MUCH_TO_SCAN = MIB };
    uint64_t objects = 0;
    for (size_t i = 0; i < count; i++)
        objects += sorted[i]->objects;
    for (size_t i = 0; i < count; i++) {
        const struct site *site = sorted[i];
        const unsigned percent = share(site->objects, objects) / 10;
        if (site->is_untyped && percent >= HOT_PERCENT &&
            site->bytes <= site->objects * MAX_CELL_BYTES)
            report("worth typing: %s:%" PRIu32 " %s allocates %u%% of all objects", site->file,
                   site->line, site->function, percent);
        else if (site->is_ambiguous && mean_held_bytes(site) >= MUCH_TO_SCAN)
            report("worth typing: %s:%" PRIu32 " %s holds %" PRIu64
                   " KiB that each minor collection has to scan",
                   site->file, site->line, site->function, mean_held_bytes(site) / KIB);
    }
}

static void write_file(const char *path, const struct site *const *sorted, size_t count)
{
    FILE *file = text_create(path);
    if (file == NULL)
        return;
    (void)fprintf(file,
                  PROFILE_FORMAT_NAME " %d\n"
                                      "# A site whose survival is %d%% or more is pretenured.\n"
                                      "# survival file line function type\n",
                  PROFILE_FORMAT_VERSION, PRETENURE_PERCENT);
    for (size_t i = 0; i < count; i++) {
        const struct site *site = sorted[i];
        (void)fprintf(file, "%3u.%u%% ", survival(site) / 10, survival(site) % 10);
        text_write_quoted(file, site->file);
        (void)fprintf(file, " %" PRIu32 " ", site->line);
        text_write_quoted(file, site->function);
        (void)fputc(' ', file);
        text_write_quoted(file, site->type->name);
        (void)fprintf(file,
                      " # objects=%" PRIu64 " bytes=%" PRIu64 " copied=%" PRIu64
                      " mean_age_kib=%" PRIu64 "\n",
                      site->objects, site->bytes, site->copied_bytes, mean_age_kib(site));
    }
    text_commit(file, path);
}

void profile_write(const char *path)
{
    size_t count = 0;
    for (const struct site *site = sites; site != NULL; site = site->next)
        count++;
    if (count == 0) {
        report("%s was not written: no allocation came from code built with -DBRINK_SITES", path);
        return;
    }
    const struct site **sorted = calloc(count, sizeof(const struct site *));
    if (sorted == NULL) {
        report("%s was not written: malloc refused room to sort it", path);
        return;
    }
    count = 0;
    for (const struct site *site = sites; site != NULL; site = site->next)
        sorted[count++] = site;
    qsort(sorted, count, sizeof(const struct site *), by_bytes);
    print_table(sorted, count);
    print_lines_flag(sorted, count);
    print_sites_worth_typing(sorted, count);
    write_file(path, sorted, count);
    free(sorted);
}
