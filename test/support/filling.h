/* Filling a heap that has a limit with objects whose contents can be checked. */
#ifndef TEST_FILLING_H
#define TEST_FILLING_H

#include "heap.h"
#include "tap.h"

#include <errno.h>

typedef struct parcel {
    struct parcel *next;
    size_t words[];
} parcel;
BRINK_TYPE(parcel, next);

static parcel *parcels;
BRINK_ROOT(parcels);

/* Adds a parcel of `bytes`, which is 16 or more. False if there is no room. */
static inline bool parcels_add(size_t bytes)
{
    const size_t count = bytes / sizeof(size_t) - 1;
    parcel *added = BRINK_TRY_NEW_FLEX(parcel, words, count);
    if (added == NULL) {
        CHECK(errno == ENOMEM);
        return false;
    }
    for (size_t i = 0; i < count; i++)
        added->words[i] = count + i;
    BRINK_SET(added->next, parcels);
    parcels = added;
    return true;
}

/* Adds parcels until there is no room, and returns how many. */
static NOINLINE __attribute__((unused)) size_t parcels_fill(size_t bytes)
{
    size_t count = 0;
    while (parcels_add(bytes))
        count++;
    return count;
}

/* Checks that each is whole. */
static NOINLINE __attribute__((unused)) size_t parcels_count(void)
{
    size_t count = 0;
    for (const parcel *at = parcels; at != NULL; at = at->next, count++) {
        CHECK(at->words[0] != 0);
        for (size_t i = 0; i < at->words[0]; i++)
            CHECK(at->words[i] == at->words[0] + i);
    }
    return count;
}

/* Drops every second one, which leaves no block empty. */
static NOINLINE __attribute__((unused)) void parcels_drop_half(void)
{
    for (parcel *at = parcels; at != NULL && at->next != NULL; at = at->next)
        BRINK_SET(at->next, at->next->next);
}

/* Cuts the links, so that a stale word holds one parcel and not all. */
static NOINLINE __attribute__((unused)) void parcels_drop_all(void)
{
    while (parcels != NULL) {
        parcel *first = parcels;
        parcels = first->next;
        BRINK_SET(first->next, NULL);
    }
}

/* Runs out of room, drops half, and does both again. Returns how many there were at first. */
static inline size_t parcels_fill_and_recover(size_t bytes)
{
    const size_t count = parcels_fill(bytes);
    CHECK(parcels_count() == count);
    parcels_drop_half();
    clear_stack();
    const size_t added = parcels_fill(bytes);
    CHECK_THAT(added >= count / 5 * 2, "%zu fitted after half of %zu were dropped", added, count);
    CHECK(parcels_count() == (count + 1) / 2 + added);
    parcels_drop_all();
    return count;
}

#endif
