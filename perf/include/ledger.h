/* For workloads whose objects come and go one by one: a running count of the live data. */
#ifndef PERF_LEDGER_H
#define PERF_LEDGER_H

#include "contender.h"

static struct {
    struct footprint live;
    struct footprint peak;
} ledger;

static inline void ledger_add(size_t bytes)
{
    ledger.live.bytes += bytes;
    ledger.live.objects++;
}

/* The peak comes just before something is dropped, or at the end. */
static inline struct footprint ledger_peak(void)
{
    if (ledger.live.bytes > ledger.peak.bytes)
        ledger.peak = ledger.live;
    return ledger.peak;
}

/* The object is garbage from here on, and is freed if the contender needs that. */
static inline void ledger_drop(void *object, size_t bytes)
{
    ledger_peak();
    ledger.live.bytes -= bytes;
    ledger.live.objects--;
    RELEASE(object);
}

static inline char *new_text(size_t length, uint64_t seed)
{
    char *const text = NEW_BYTES(length + 1);
    memset(text, (int)('a' + seed % 26), length);
    text[length] = '\0';
    ledger_add(length + 1);
    return text;
}

static inline void *new_pointers(size_t count)
{
    ledger_add(count * sizeof(void *));
    return NEW_POINTERS(count);
}

static inline void *double_pointers(void *array, size_t count)
{
    ledger.live.bytes += count * sizeof(void *);
    return GROW_POINTERS(array, 2 * count);
}

#define NEW_COUNTED(T) (ledger_add(sizeof(T)), NEW(T))

#endif
