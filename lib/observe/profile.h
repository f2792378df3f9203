/* The heap profile (Cheng, Harper and Lee, section 6). All of it needs the world's lock. */
#ifndef OBSERVE_PROFILE_H
#define OBSERVE_PROFILE_H

#include "config/options.h"
#include "heap/object.h"

static inline bool profile_is_recording(void)
{
    return options.profile[0] != '\0';
}

/* Counts the objects in the nursery's runs, before a collection. */
void profile_note_allocations(void);

void profile_note_born_old(struct header header, size_t bytes);

/* `count` objects of `bytes` each. */
void profile_note_reached(struct header header, size_t bytes, size_t count, bool was_young,
                          bool was_copied);

/* Round a major collection, which finds out which old objects have died. */
void profile_begin_census(void);
void profile_end_census(void);

#endif
