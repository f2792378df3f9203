/*
 * The interface's functions for weak references and ephemerons. A weak reference is an ephemeron
 * with no value. What a collection does with them is in identity/weak.h.
 */
#include "runtime/weak_objects.h"

#include "incremental/incremental.h"
#include "runtime/enter.h"
#include "trap/report.h"

void weak_trace_now(struct weak *weak)
{
    KEEP_ERRNO;
    runtime_enter();
    if (incremental_is_copying())
        incremental_trace_weak(weak);
    runtime_leave();
}

static struct weak read_weak(void *handle)
{
    if (handle == NULL)
        fatal("a weak reference or an ephemeron is NULL");
    return weak_read(handle);
}

brink_weak *brink_weak_new(void *p)
{
    return (brink_weak *)weak_new(p, NULL, 0);
}

void *brink_weak_get(brink_weak *weak)
{
    return (void *)read_weak(weak).key.word;
}

brink_ephemeron *brink_ephemeron_new(void *key, void *value)
{
    return (brink_ephemeron *)weak_new(key, value, 0);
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
