/*
 * The interface's functions for weak references and ephemerons. A weak reference is an ephemeron
 * with no value. What a collection does with them is in identity/weak.h.
 */
#include "heap/old.h"
#include "incremental/incremental.h"
#include "runtime/enter.h"
#include "trap/report.h"

static struct weak *weak_new(void *key, void *value)
{
    struct weak *weak = brink_impl_new(&weak_declaration, 1, 0, NULL);
    weak->key.word = (uintptr_t)key;
    weak->value.word = key != NULL ? (uintptr_t)value : 0;
    return weak;
}

/* This is the one read barrier: an incremental cycle leaves weak words as they were until it ends,
 * so one that is read meanwhile has to be traced first. */
static struct weak read_weak(void *handle)
{
    struct weak *weak = handle;
    if (weak == NULL)
        fatal("a weak reference or an ephemeron is NULL");
    for (;;) {
        world_critical_begin();
        const struct weak seen = *weak;
        const bool is_safe = !old_is_unreached(seen.key.word) && !old_is_unreached(seen.value.word);
        world_critical_end();
        if (LIKELY(is_safe))
            return seen;
        KEEP_ERRNO;
        runtime_enter();
        if (incremental_is_active())
            incremental_trace_weak(weak);
        runtime_leave();
    }
}

brink_weak *brink_weak_new(void *p)
{
    return (brink_weak *)weak_new(p, NULL);
}

void *brink_weak_get(brink_weak *weak)
{
    return (void *)read_weak(weak).key.word;
}

brink_ephemeron *brink_ephemeron_new(void *key, void *value)
{
    return (brink_ephemeron *)weak_new(key, value);
}

void *brink_ephemeron_key(brink_ephemeron *ephemeron)
{
    return (void *)read_weak(ephemeron).key.word;
}

void *brink_ephemeron_value(brink_ephemeron *ephemeron)
{
    return (void *)read_weak(ephemeron).value.word;
}

void brink_ephemeron_set_value(brink_ephemeron *ephemeron, void *value)
{
    const void *key = brink_ephemeron_key(ephemeron);
    if (key != NULL)
        BRINK_SET(((struct weak *)ephemeron)->value.word, (uintptr_t)value);
    BRINK_KEEP_ALIVE(key);
}
