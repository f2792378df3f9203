/*
 * News for libbrink-gc. The program's finalizers and its warning hook may not run inside a
 * collection, under the lock or in a signal handler. So Brink only raises a flag, which gc.h tests
 * after each allocation, and keeps the warnings until they are fetched.
 */
#ifndef OBSERVE_NEWS_H
#define OBSERVE_NEWS_H

#include "brink/gc_support.h"

static inline void news_announce(void)
{
    __atomic_store_n(&brink_impl_has_news, 1, __ATOMIC_RELEASE);
}

/* At the end of each collection. */
void news_note_collection(void);

#endif
