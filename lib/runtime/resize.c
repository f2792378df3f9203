/* Resizing arrays. brink_resize leaves the old array as it is, so it always makes a new one. The
 * forms that take NULL give the old one up, as realloc does, so a large array may grow where it is.
 */
#include "heap/old.h"
#include "heap/young.h"
#include "runtime/allocate.h"
#include "runtime/barrier.h"
#include "runtime/born_old.h"
#include "trap/report.h"

#include <string.h>

static struct header array_header(const void *array, const char *caller)
{
    const struct header header = allocated_header(array, caller);
    if (!header_has(header, HEADER_ARRAY))
        fatal("%s was given a %s, which is not an array", caller, header_type(header)->name);
    return header;
}

static void *resize(const void *array, struct header header, size_t n, unsigned flags,
                    uintptr_t entry)
{
    const struct type *type = header_type(header);
    if (header_cell_bytes(header) == 0
            ? fixed_prefix(array)->is_promised_fixed
            : !is_young((uintptr_t)array) && block_of((uintptr_t)array)->never_moves)
        flags |= BRINK_IMPL_FIXED;
    void *resized = allocate_array(type, n, flags | ALLOCATE_REPLACEMENT, entry);
    if (resized == NULL)
        return NULL;
    const size_t bytes = smaller(object_bytes(array, header), n * type->size);
    if (!header_has_pointers(type->header))
        return memcpy(resized, array, bytes);
    barrier_copy_words(resized, array, bytes / WORD_BYTES);
    return resized;
}

void *brink_resize(const void *array, size_t n)
{
    return resize(array, array_header(array, "brink_resize"), n, 0, ENTRY);
}

void *brink_try_resize(const void *array, size_t n)
{
    return resize(array, array_header(array, "brink_resize"), n, BRINK_IMPL_TRY, ENTRY);
}

static bool is_plain_data(const struct type *type)
{
    return !header_has_pointers(type->header) && type->size != 0;
}

/* How many of the array's own elements make n of those `wanted`. The two may differ only if neither
 * has pointers, as when doubles are kept in what brink_new_bytes returned. */
static size_t count_in(const struct type *own, const struct type *wanted, size_t n)
{
    const bool is_same = types_have_same_layout(own, wanted);
    if (wanted->alignment > larger(own->alignment, WORD_BYTES) ||
        !(is_same || (is_plain_data(own) && is_plain_data(wanted))))
        fatal("an array of %s cannot be resized as an array of %s", own->name, wanted->name);
    if (is_same)
        return n;
    const size_t bytes = brink_impl_bytes(own->size - 1, wanted->size, n);
    return bytes == SIZE_MAX ? SIZE_MAX : bytes / own->size;
}

void *brink_impl_resize(struct brink_impl_type *element, const void *array, size_t n,
                        unsigned flags, struct brink_impl_site *site)
{
    if (array == NULL)
        return brink_impl_new(element, n, flags | BRINK_IMPL_ARRAY, site);
    const struct header header = array_header(array, "BRINK_RESIZE");
    const struct type *type = header_type(header);
    const size_t count = count_in(type, allocate_type_at(element, NULL), n);
    /* A small array's header has its map of pointers, which a longer one would need more of. */
    if (header_cell_bytes(header) == 0 && object_bytes(array, header) > BRINK_IMPL_MAP_BYTES &&
        extend_fixed((struct object *)array, brink_impl_bytes(0, type->size, count)))
        return (void *)array;
    return resize(array, header, count, flags, ENTRY);
}

void *brink_resize_pointers(const void *array, size_t n)
{
    return brink_impl_resize(&brink_impl_type_brink_pointer, array, n, 0, NULL);
}

void *brink_try_resize_pointers(const void *array, size_t n)
{
    return brink_impl_resize(&brink_impl_type_brink_pointer, array, n, BRINK_IMPL_TRY, NULL);
}
