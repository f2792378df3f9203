/* profile_stacks=FILE: the call stacks that allocate, sampled each time a thread needs more room,
 * in the folded form that flame-graph tools read. */
#ifndef OBSERVE_SAMPLES_H
#define OBSERVE_SAMPLES_H

#include "config/options.h"

/* The longest run, and so the mean distance between samples. */
#define SAMPLE_BYTES (512 * KIB)

static inline bool samples_are_wanted(void)
{
    return options.profile_stacks[0] != '\0';
}

/* These are called without the world's lock. Frames at or below `entry` are Brink's own. */
void samples_take(size_t bytes, uintptr_t entry);
void samples_write(const char *path);

/* For objects that are not in a run: takes a sample once enough bytes have been counted. */
void samples_count(size_t bytes, uintptr_t entry);

#endif
