/* Resizing an array that may be NULL. The caller names the element type, which has to agree with
 * the array's own if there is an array. */
#include "heap/old.h"
#include "heap/types.h"
#include "heap/young.h"
#include "trap/report.h"

/* The caller holds the array, so it stays as it is without the lock. */
static const struct type *element_of(const void *array)
{
    const uintptr_t address = (uintptr_t)array;
    struct header header = {0};
    if (address % WORD_BYTES == 0 && (is_young(address) || arena_holds(address)))
        header = is_young(address) ? *own_header(array) : old_header(array);
    if (!looks_like_header(header.bits) || !header_has(header, HEADER_ARRAY))
        fatal("BRINK_RESIZE was given %p, which is not the start of a Brink array", array);
    return header_type(header);
}

static const struct type *registered(struct brink_impl_type *declaration)
{
    if (__atomic_load_n(&declaration->header, __ATOMIC_ACQUIRE) == 0)
        brink_impl_type_add(declaration);
    return header_type((struct header){declaration->header});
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
    const size_t count = count_in(element_of(array), registered(element), n);
    return flags & BRINK_IMPL_TRY ? brink_try_resize(array, count) : brink_resize(array, count);
}

void *brink_resize_pointers(const void *array, size_t n)
{
    return brink_impl_resize(&brink_impl_type_brink_pointer, array, n, 0, NULL);
}

void *brink_try_resize_pointers(const void *array, size_t n)
{
    return brink_impl_resize(&brink_impl_type_brink_pointer, array, n, BRINK_IMPL_TRY, NULL);
}
