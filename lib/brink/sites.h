/*
 * Allocation sites, for heap profiles and pretenuring. -DBRINK_SITES gives every allocation a
 * record; -DBRINK_SITE_LINES=12,40 gives one only to allocations on those lines. The others compile
 * as they do without either.
 */
#ifndef BRINK_SITES_H
#define BRINK_SITES_H

#include "fast_path.h"

#if defined(BRINK_SITES) || defined(BRINK_SITE_LINES)

#ifdef BRINK_SITES
#define BRINK_IMPL_HAS_SITE 1
#else
#define BRINK_IMPL_IS_LINE(here, unused, line, number) || (here) == (line)
#define BRINK_IMPL_HAS_SITE \
    (0 BRINK_IMPL_EACH(BRINK_IMPL_IS_LINE, __LINE__, ~, BRINK_SITE_LINES, ~))
#endif

#define BRINK_IMPL_SITE                                                                          \
    (BRINK_IMPL_HAS_SITE ? __extension__({                                                       \
        static struct brink_impl_site brink_impl_here = {0, NULL, __FILE__, __func__, __LINE__}; \
        &brink_impl_here;                                                                        \
    })                                                                                           \
                         : (struct brink_impl_site *)NULL)

BRINK_IMPL_INLINE void *brink_impl_new_at(struct brink_impl_type *type, size_t size,
                                          size_t alignment, unsigned flags,
                                          struct brink_impl_site *site)
{
    if (site != NULL && __builtin_expect(__atomic_load_n(&site->header, __ATOMIC_RELAXED) == 0, 0))
        return brink_impl_new(type, 1, flags, site);
    return brink_impl_new_small(site != NULL ? &site->header : &type->header, size, alignment,
                                flags);
}

#define BRINK_IMPL_NEW_SMALL(type, size, alignment, flags) \
    brink_impl_new_at(type, size, alignment, flags, BRINK_IMPL_SITE)

#define BRINK_IMPL_BUILT_IN(name, n, flags) \
    brink_impl_new(&brink_impl_type_##name, n, BRINK_IMPL_ARRAY | (flags), BRINK_IMPL_SITE)

#define brink_new_pointers(n) BRINK_IMPL_BUILT_IN(brink_pointer, n, 0)
#define brink_try_new_pointers(n) BRINK_IMPL_BUILT_IN(brink_pointer, n, BRINK_IMPL_TRY)
#define brink_new_bytes(n) BRINK_IMPL_BUILT_IN(brink_bytes, n, 0)
#define brink_try_new_bytes(n) BRINK_IMPL_BUILT_IN(brink_bytes, n, BRINK_IMPL_TRY)
#define brink_new_fixed_bytes(n) BRINK_IMPL_BUILT_IN(brink_bytes, n, BRINK_IMPL_FIXED)
#define brink_try_new_fixed_bytes(n) \
    BRINK_IMPL_BUILT_IN(brink_bytes, n, BRINK_IMPL_FIXED | BRINK_IMPL_TRY)
#define brink_strdup(text) brink_impl_strdup(text, 0, BRINK_IMPL_SITE)
#define brink_try_strdup(text) brink_impl_strdup(text, BRINK_IMPL_TRY, BRINK_IMPL_SITE)
#define brink_strndup(text, n) brink_impl_strndup(text, n, 0, BRINK_IMPL_SITE)
#define brink_try_strndup(text, n) brink_impl_strndup(text, n, BRINK_IMPL_TRY, BRINK_IMPL_SITE)
#define brink_asprintf(...) brink_impl_asprintf(0, BRINK_IMPL_SITE, __VA_ARGS__)
#define brink_try_asprintf(...) brink_impl_asprintf(BRINK_IMPL_TRY, BRINK_IMPL_SITE, __VA_ARGS__)
#define brink_vasprintf(format, arguments) \
    brink_impl_vasprintf(0, BRINK_IMPL_SITE, format, arguments)
#define brink_try_vasprintf(format, arguments) \
    brink_impl_vasprintf(BRINK_IMPL_TRY, BRINK_IMPL_SITE, format, arguments)
#define brink_resize_pointers(array, n) \
    brink_impl_resize(&brink_impl_type_brink_pointer, array, n, 0, BRINK_IMPL_SITE)
#define brink_try_resize_pointers(array, n) \
    brink_impl_resize(&brink_impl_type_brink_pointer, array, n, BRINK_IMPL_TRY, BRINK_IMPL_SITE)
#define brink_malloc(n) brink_impl_malloc(n, 0, BRINK_IMPL_SITE)
#define brink_try_malloc(n) brink_impl_malloc(n, BRINK_IMPL_TRY, BRINK_IMPL_SITE)
#define brink_malloc_bytes(n) brink_impl_malloc(n, BRINK_IMPL_POINTER_FREE, BRINK_IMPL_SITE)
#define brink_try_malloc_bytes(n) \
    brink_impl_malloc(n, BRINK_IMPL_POINTER_FREE | BRINK_IMPL_TRY, BRINK_IMPL_SITE)
#define brink_malloc_aligned(alignment, n) \
    brink_impl_malloc_aligned(alignment, n, 0, BRINK_IMPL_SITE)
#define brink_try_malloc_aligned(alignment, n) \
    brink_impl_malloc_aligned(alignment, n, BRINK_IMPL_TRY, BRINK_IMPL_SITE)
#define brink_realloc(p, n) brink_impl_realloc(p, n, 0, BRINK_IMPL_SITE)
#define brink_try_realloc(p, n) brink_impl_realloc(p, n, BRINK_IMPL_TRY, BRINK_IMPL_SITE)

#else

#define BRINK_IMPL_SITE NULL
#define BRINK_IMPL_NEW_SMALL(type, size, alignment, flags) \
    brink_impl_new_small(&(type)->header, size, alignment, flags)

#endif

#endif
