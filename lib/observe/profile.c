/* Allocation itself records nothing: each collection walks the nursery and counts what is there.
 * Ages need no birth dates either. The sum of the ages of a site's objects is the integral, over
 * time, of how many are alive, and collections sample that. */
#include "observe/profile.h"

#include "heap/nursery.h"
#include "observe/sites.h"
#include "observe/stats.h"

static struct {
    uint64_t clock; /* allocated bytes at the last collection */
    bool in_census;
} profile;

static struct site *site_of(struct header header)
{
    return header_type_index(header) != 0 ? header_type(header)->site : NULL;
}

static void note_born(struct site *site, uint64_t count, size_t bytes_each)
{
    site->objects += count;
    site->newborn += count;
    site->bytes += count * bytes_each;
}

/* Neighbours mostly have equal headers, and a loop that only compares them does not wait for each
 * load to find the next. */
static void count_run(const struct segment *segment)
{
    const struct range run = segment->run;
    for (uintptr_t cell = run.start; cell < run.end;) {
        const struct header header = *(const struct header *)cell;
        const size_t bytes = header_cell_bytes(header);
        uint64_t count = 0;
        do {
            __builtin_prefetch((const void *)(cell + BRINK_IMPL_PREFETCH_DISTANCE));
            count += segment->skipped_bytes == 0 || !segment_has_survivor(segment, cell);
            cell += bytes;
        } while (cell < run.end && ((const struct header *)cell)->bits == header.bits);
        if (site_of(header) != NULL)
            note_born(site_of(header), count, bytes);
    }
}

void profile_note_allocations(void)
{
    if (!profile_is_recording())
        return;
    FOR_EACH_SEGMENT (segment)
        count_run(segment);
    const double elapsed = (double)(stats.allocated_bytes - profile.clock);
    profile.clock = stats.allocated_bytes;
    for (struct site *site = sites; site != NULL; site = site->next) {
        site->lived += ((double)site->alive + (double)site->newborn / 2) * elapsed;
        site->newborn = 0;
    }
}

static void note_old(struct site *site, size_t count)
{
    site->alive += count;
    site->counted += profile.in_census ? count : 0;
}

void profile_note_born_old(struct header header, size_t bytes)
{
    struct site *site = site_of(header);
    if (site == NULL)
        return;
    site->is_untyped = header_has(header, HEADER_UNTYPED);
    site->is_ambiguous = header_is_ambiguous(header);
    site->objects++;
    site->born_old++;
    site->bytes += bytes;
    note_old(site, 1);
}

void profile_note_reached(struct header header, size_t bytes, size_t count, bool was_young,
                          bool was_copied)
{
    struct site *site = site_of(header);
    if (site == NULL)
        return;
    site->copied_bytes += was_copied ? count * (bytes + HEADER_BYTES) : 0;
    if (!was_young) {
        site->counted += count;
    } else if (was_copied) {
        site->survivors += count;
        note_old(site, count);
    }
}

void profile_begin_census(void)
{
    profile.in_census = true;
    for (struct site *site = sites; site != NULL; site = site->next)
        site->counted = 0;
}

void profile_end_census(void)
{
    profile.in_census = false;
    for (struct site *site = sites; site != NULL; site = site->next)
        site->alive = site->counted;
}
