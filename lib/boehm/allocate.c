/* Allocating and freeing. Every object is one of Brink's untyped ones, and an uncollectable object
 * is one that is pinned. */
#include "layer.h"

#include <errno.h>
#include <string.h>

enum { MIN_ALIGNMENT = 16 };

/* Until there is one, GC_realloc need not ask whether an object is pinned. */
static bool has_uncollectable;
static bool needs_no_interior_pointers;

void *brink_impl_gc_attend(void *object, size_t bytes)
{
    hooks_deliver_news();
    return object != NULL ? object : hooks_out_of_memory(bytes);
}

static inline void *checked(void *object, size_t bytes)
{
    return BRINK_IMPL_GC_CHECKED(object, bytes);
}

void *GC_malloc(size_t bytes)
{
    return checked(brink_try_malloc(bytes), bytes);
}

void *GC_malloc_atomic(size_t bytes)
{
    return checked(brink_try_malloc_bytes(bytes), bytes);
}

/* The program promises to keep a pointer near the start, which Brink has no use for. */
void *GC_malloc_ignore_off_page(size_t bytes)
{
    return GC_malloc(bytes);
}

void *GC_malloc_atomic_ignore_off_page(size_t bytes)
{
    return GC_malloc_atomic(bytes);
}

/* NULL if `object` is, or if there is no memory for the pin. */
static void *pinned(void *object)
{
    CHANGE_SETTING(has_uncollectable, true);
    if (object == NULL || brink_impl_try_pin(object))
        return object;
    brink_free(object);
    errno = ENOMEM;
    return NULL;
}

void *GC_malloc_uncollectable(size_t bytes)
{
    return checked(pinned(brink_try_malloc(bytes)), bytes);
}

void *GC_malloc_atomic_uncollectable(size_t bytes)
{
    return checked(pinned(brink_try_malloc_bytes(bytes)), bytes);
}

void *GC_memalign(size_t alignment, size_t bytes)
{
    if (alignment <= MIN_ALIGNMENT)
        return GC_malloc(bytes);
    return checked(brink_try_malloc_aligned(alignment, bytes), bytes);
}

int GC_posix_memalign(void **result, size_t alignment, size_t bytes)
{
    if (alignment < sizeof(void *) || (alignment & (alignment - 1)) != 0)
        return EINVAL;
    void *object = GC_memalign(alignment, bytes);
    if (object == NULL)
        return ENOMEM;
    *result = object;
    return 0;
}

void *GC_malloc_many(size_t bytes)
{
    return checked(brink_impl_try_malloc_many(bytes), bytes);
}

static char *copy_text(const char *text, size_t length)
{
    char *copy = GC_malloc_atomic(length + 1);
    if (copy == NULL) {
        errno = ENOMEM;
        return NULL;
    }
    memcpy(copy, text, length);
    copy[length] = '\0';
    return copy;
}

char *GC_strdup(const char *text)
{
    return text != NULL ? copy_text(text, strlen(text)) : NULL;
}

char *GC_strndup(const char *text, size_t most)
{
    return copy_text(text, strnlen(text, most));
}

/* Ends a reallocation into `fresh`, which may be NULL. */
static void *move_into(void *fresh, void *object, size_t bytes)
{
    if (fresh == NULL)
        return NULL;
    const size_t old_bytes = brink_size(object);
    memcpy(fresh, object, old_bytes < bytes ? old_bytes : bytes);
    brink_free(object);
    return fresh;
}

/* brink_realloc would free the old object before it was known whether the new can be pinned. */
static void *resize_uncollectable(void *object, size_t bytes)
{
    void *fresh = brink_impl_is_pointer_free(object) ? GC_malloc_atomic_uncollectable(bytes)
                                                     : GC_malloc_uncollectable(bytes);
    return move_into(fresh, object, bytes);
}

void *GC_realloc(void *object, size_t bytes)
{
    if (object == NULL)
        return GC_malloc(bytes);
    if (bytes == 0) {
        brink_free(object);
        return NULL;
    }
    if (SETTING(has_uncollectable) && brink_impl_is_pinned(object))
        return resize_uncollectable(object, bytes);
    /* Finalizers run first, while the pointer that the program still has is good. */
    void *resized = brink_try_realloc(checked(object, bytes), bytes);
    return resized != NULL ? resized : move_into(checked(NULL, bytes), object, bytes);
}

void GC_free(void *object)
{
    brink_free(object);
}

/* A pointer into an object holds it in any case, but without the need for those there is none for
 * one just past it. */
void GC_set_all_interior_pointers(int are_needed)
{
    CHANGE_SETTING(needs_no_interior_pointers, !are_needed);
    brink_impl_omit_padding(!are_needed);
}

int GC_get_all_interior_pointers(void)
{
    return !SETTING(needs_no_interior_pointers);
}

void *GC_base(void *p)
{
    return brink_base(p);
}

int GC_is_heap_ptr(const void *p)
{
    return brink_base(p) != NULL;
}

size_t GC_size(const void *object)
{
    return object != NULL ? brink_size(object) : 0;
}
