#include "observe/news.h"

#include "observe/stats.h"
#include "trap/report.h"

#include <stdio.h>
#include <string.h>

enum { MAX_WARNINGS = 8 };
enum slot_state { EMPTY, BUSY, FULL };

int brink_impl_has_news;

/* Warnings come from any thread, with or without the lock, so each slot is claimed atomically. */
static struct warning {
    enum slot_state state;
    char text[BRINK_IMPL_WARNING_BYTES];
} warnings[MAX_WARNINGS] NOT_A_ROOT;

static uint64_t allocated_at_collection NOT_A_ROOT;

static struct warning *claim_slot(enum slot_state wanted)
{
    for (struct warning *slot = warnings; slot < warnings + MAX_WARNINGS; slot++)
        if (__atomic_compare_exchange_n(&slot->state, &(enum slot_state){wanted}, BUSY, false,
                                        __ATOMIC_ACQUIRE, __ATOMIC_RELAXED))
            return slot;
    return NULL;
}

static bool begins_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* What `verify` finds is printed at once: it was asked for, and a crash may follow. */
static bool keep_if_warning(const char *text)
{
    if (!begins_with(text, "warning: ") || begins_with(text, "warning: verify"))
        return false;
    struct warning *slot = claim_slot(EMPTY);
    if (slot == NULL)
        return false;
    (void)snprintf(slot->text, sizeof slot->text, "%s", text);
    __atomic_store_n(&slot->state, FULL, __ATOMIC_RELEASE);
    news_announce();
    return true;
}

void brink_impl_keep_warnings(bool keeps)
{
    __atomic_store_n(&report_diversion, keeps ? keep_if_warning : NULL, __ATOMIC_RELAXED);
}

bool brink_impl_take_warning(char text[BRINK_IMPL_WARNING_BYTES])
{
    struct warning *slot = claim_slot(FULL);
    if (slot == NULL)
        return false;
    memcpy(text, slot->text, sizeof slot->text);
    __atomic_store_n(&slot->state, EMPTY, __ATOMIC_RELEASE);
    return true;
}

void news_note_collection(void)
{
    __atomic_store_n(&allocated_at_collection, stats.allocated_bytes, __ATOMIC_RELAXED);
}

uint64_t brink_impl_allocated_at_collection(void)
{
    return __atomic_load_n(&allocated_at_collection, __ATOMIC_RELAXED);
}
