/*
 * The interface's functions for registering roots. They check their arguments, and say what is
 * wrong with them. The roots themselves are kept in roots/.
 */
#include "heap/arena.h"
#include "roots/precise.h"
#include "roots/ranges.h"
#include "runtime/enter.h"
#include "trap/report.h"

static int unlock_with(int error, int saved_errno)
{
    runtime_unlock();
    errno = error != 0 ? error : saved_errno;
    return error != 0 ? -1 : 0;
}

/* NULL, or why these cannot be roots. */
static const char *objection(uintptr_t start, size_t count)
{
    if (start == 0 || start % WORD_BYTES != 0)
        return "they are not at an aligned address";
    if (start > ADDRESS_MASK || count > (ADDRESS_MASK - start) / WORD_BYTES)
        return "the count is impossible";
    return is_young(start) || arena_holds(start) ? "they are in the heap" : NULL;
}

int brink_impl_root_add(void *slots, size_t count, struct brink_impl_type *tagged)
{
    const int saved_errno = errno;
    const uintptr_t start = (uintptr_t)slots;
    runtime_lock();
    const char *problem = objection(start, count);
    int error = EINVAL;
    if (problem == NULL)
        error = precise_add((struct range){start, start + count * WORD_BYTES},
                            tagged != NULL ? types_add(tagged) : NULL);
    if (error == EEXIST)
        problem = "some are roots already";
    if (problem != NULL)
        report("brink_root_add: %zu slots at %p cannot be roots: %s", count, slots, problem);
    return unlock_with(error, saved_errno);
}

int brink_root_add(void *slots, size_t count)
{
    return brink_impl_root_add(slots, count, NULL);
}

int brink_root_add_range(void *start, size_t bytes)
{
    const int saved_errno = errno;
    const uintptr_t from = (uintptr_t)start;
    runtime_lock();
    const char *problem = objection(align_down(from, WORD_BYTES), bytes / WORD_BYTES);
    if (problem == NULL)
        return unlock_with(ranges_add((struct range){from, from + bytes}), saved_errno);
    report("brink_root_add_range: %zu bytes at %p cannot be roots: %s", bytes, start, problem);
    return unlock_with(EINVAL, saved_errno);
}

int brink_root_exclude(void *start, size_t bytes)
{
    const int saved_errno = errno;
    const uintptr_t from = (uintptr_t)start;
    runtime_lock();
    const char *problem = objection(align_down(from, WORD_BYTES), bytes / WORD_BYTES);
    const int error =
        problem != NULL ? EINVAL : precise_exclude((struct range){from, from + bytes});
    if (error == EEXIST)
        problem = "some are roots already";
    if (problem != NULL)
        report("brink_root_exclude: %zu bytes at %p cannot be excluded: %s", bytes, start, problem);
    return unlock_with(error, saved_errno);
}

int brink_root_remove(void *slots)
{
    const int saved_errno = errno;
    runtime_lock();
    const int error = precise_remove((uintptr_t)slots) == 0 ? 0 : ranges_remove((uintptr_t)slots);
    if (error != 0)
        report("brink_root_remove: no roots were added at %p", slots);
    return unlock_with(error, saved_errno);
}

int brink_root_add_callback(brink_root_fn callback, void *data)
{
    const int saved_errno = errno;
    runtime_lock();
    if (callback == NULL) {
        report("brink_root_add_callback was given NULL");
        return unlock_with(EINVAL, saved_errno);
    }
    /* The callback may hold tagged values, which the program's locals then hold too. */
    types.tags_in_use = true;
    memos_forget();
    return unlock_with(precise_add_callback(callback, data), saved_errno);
}

int brink_root_remove_callback(brink_root_fn callback, void *data)
{
    const int saved_errno = errno;
    runtime_lock();
    const int error = precise_remove_callback(callback, data);
    if (error != 0)
        report("brink_root_remove_callback: that callback was not added with that data");
    return unlock_with(error, saved_errno);
}
