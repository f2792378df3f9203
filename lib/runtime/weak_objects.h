/* Making and reading the weak objects behind weak references, ephemerons and weak tables. */
#ifndef RUNTIME_WEAK_OBJECTS_H
#define RUNTIME_WEAK_OBJECTS_H

#include "heap/old.h"
#include "heap/types.h"
#include "trap/world.h"

/* NULL only if `flags` has BRINK_IMPL_TRY. The first one comes from the library's general path,
 * which registers the type. */
ALWAYS_INLINE struct weak *weak_new(const void *key, const void *value, unsigned flags)
{
    struct weak *weak =
        LIKELY(__atomic_load_n(&weak_declaration.header, __ATOMIC_ACQUIRE) != 0)
            ? brink_impl_new_small(&weak_declaration.header, sizeof *weak, WORD_BYTES, flags)
            : brink_impl_new(&weak_declaration, 1, flags, NULL);
    if (weak == NULL || key == NULL)
        return weak;
    brink_impl_store_whole((uintptr_t)&weak->key, (uintptr_t)key);
    brink_impl_store_whole((uintptr_t)&weak->value, (uintptr_t)value);
    /* A key that died between the two stores would leave a value that nothing ever clears. */
    BRINK_KEEP_ALIVE(key);
    return weak;
}

/* Has the incremental cycle, if there still is one, trace the key and the value. */
void weak_trace_now(struct weak *weak);

/* This is the one read barrier: an incremental cycle leaves weak words as they were until it ends,
 * so one that is read meanwhile has to be traced first. */
ALWAYS_INLINE struct weak weak_read(struct weak *weak)
{
    for (;;) {
        world_critical_begin();
        const struct weak seen = *weak;
        const bool is_safe = !old_is_unreached(seen.key.word) && !old_is_unreached(seen.value.word);
        world_critical_end();
        if (LIKELY(is_safe))
            return seen;
        weak_trace_now(weak);
    }
}

/* Whether a collection has found the key dead. Unlike weak_read, asking keeps nothing alive. */
static inline bool weak_is_cleared(const struct weak *weak)
{
    return __atomic_load_n(&weak->key.word, __ATOMIC_RELAXED) == 0;
}

#endif
