/* Allocation that is not inline: arrays, bytes, and objects that are not born in the nursery. */
#include "heap/old.h"
#include "observe/sites.h"
#include "runtime/born_old.h"
#include "runtime/configure.h"
#include "runtime/enter.h"
#include "runtime/refill.h"
#include "trap/report.h"

#include <string.h>

#define ENTRY ((uintptr_t)__builtin_frame_address(0))

/* More than any heap holds, and far enough from SIZE_MAX for rounding not to wrap. */
#define IMPOSSIBLE_BYTES ((size_t)PTRDIFF_MAX + 1)

/* Sizes vary at random, so a branch on one is dearer than a few stores past the object's end, into
 * room that is still the thread's own. */
ALWAYS_INLINE void zero_young(uintptr_t start, size_t bytes)
{
    enum { STRIDE = 128 };
    if (UNLIKELY(start + bytes + STRIDE > brink_impl_thread.limit)) {
        memset((void *)start, 0, bytes);
        return;
    }
    uintptr_t at = start;
    do {
        __builtin_prefetch((const void *)(at + BRINK_IMPL_PREFETCH_DISTANCE), 1);
        __builtin_prefetch((const void *)(at + BRINK_IMPL_PREFETCH_DISTANCE + STRIDE / 2), 1);
        memset((void *)at, 0, STRIDE / 2);
        COMPILER_FENCE(); /* or the two halves become one slow string instruction */
        memset((void *)(at + STRIDE / 2), 0, STRIDE / 2);
        at += STRIDE;
    } while (at < start + bytes);
}

/* The order of the stores is that of the inline path, for the same reason. */
ALWAYS_INLINE void *allocate_young(struct header header, unsigned flags, uintptr_t entry)
{
    const size_t bytes = header_cell_bytes(header);
    const size_t most = bytes + header_alignment(header) - WORD_BYTES;
    struct brink_impl_room room = {brink_impl_thread.next, brink_impl_thread.next + most};
    if (UNLIKELY(room.end > brink_impl_thread.limit)) {
        room = refill_finish((struct refill){.bytes = most}, flags, entry);
        if (room.start == 0)
            return NULL;
    }
    const uintptr_t cell = cell_align(room.start, header);
    ((struct header *)room.start)->bits = BRINK_IMPL_FILLER + (cell - room.start);
    *(struct header *)cell = header;
    COMPILER_FENCE();
    brink_impl_thread.next = room.end - (room.start + most - (cell + bytes));
    COMPILER_FENCE();
    zero_young(cell + HEADER_BYTES, bytes - HEADER_BYTES);
    return (void *)(cell + HEADER_BYTES);
}

ALWAYS_INLINE size_t requested_bytes(const struct type *type, size_t count, unsigned flags)
{
    size_t bytes = flags & BRINK_IMPL_FLEX ? larger(count, type->size) : type->size;
    if ((flags & BRINK_IMPL_ARRAY) && __builtin_mul_overflow(type->size, count, &bytes))
        return IMPOSSIBLE_BYTES;
    return brink_impl_cell_bytes(smaller(bytes, IMPOSSIBLE_BYTES)) - HEADER_BYTES;
}

ALWAYS_INLINE void *allocate(const struct type *type, size_t count, unsigned flags, uintptr_t entry)
{
    const size_t bytes = requested_bytes(type, count, flags);
    const bool is_small = brink_impl_is_small(bytes, type->alignment);
    struct header header = type->header;
    if (flags & (BRINK_IMPL_ARRAY | BRINK_IMPL_FLEX))
        header = type_variable_header(type, bytes, (flags & BRINK_IMPL_ARRAY) != 0);
    void *object;
    if (UNLIKELY(!is_small || (flags & BRINK_IMPL_FIXED)))
        return allocate_fixed((struct request){header, bytes, flags, entry});
    if ((flags & BRINK_IMPL_OLD) &&
        allocate_pretenured(&(struct request){header, bytes, flags, entry}, &object))
        return object;
    return allocate_young(header, flags, entry);
}

/* Brink's own types have no constructor. */
ALWAYS_INLINE const struct type *type_of(struct brink_impl_type *declaration)
{
    if (UNLIKELY(__atomic_load_n(&declaration->header, __ATOMIC_ACQUIRE) == 0))
        brink_impl_type_add(declaration);
    return header_type((struct header){declaration->header});
}

static NOINLINE const struct site *resolve(struct brink_impl_site *site, const struct type *type)
{
    KEEP_ERRNO;
    runtime_lock();
    configure_by_default();
    const struct site *record = sites_resolve(site, type);
    runtime_unlock();
    return record;
}

ALWAYS_INLINE void *allocate_at(struct brink_impl_type *declaration, size_t count, unsigned flags,
                                struct brink_impl_site *site, uintptr_t entry)
{
    const struct type *type = type_of(declaration);
    if (site != NULL) {
        const struct site *record = __atomic_load_n(&site->record, __ATOMIC_ACQUIRE);
        if (UNLIKELY(record == NULL))
            record = resolve(site, type);
        type = record != NULL ? record->type : type;
        flags |= record != NULL && record->is_pretenured ? BRINK_IMPL_OLD : 0;
    }
    return allocate(type, count, flags, entry);
}

void *brink_impl_new(struct brink_impl_type *type, size_t count, unsigned flags,
                     struct brink_impl_site *site)
{
    return allocate_at(type, count, flags, site, ENTRY);
}

#define DEFINE_BUILT_IN(function, name, flags)                                                   \
    void *function(size_t n)                                                                     \
    {                                                                                            \
        return allocate_at(&brink_impl_type_##name, n, BRINK_IMPL_ARRAY | (flags), NULL, ENTRY); \
    }

DEFINE_BUILT_IN(brink_new_pointers, brink_pointer, 0)
DEFINE_BUILT_IN(brink_try_new_pointers, brink_pointer, BRINK_IMPL_TRY)
DEFINE_BUILT_IN(brink_new_bytes, brink_bytes, 0)
DEFINE_BUILT_IN(brink_try_new_bytes, brink_bytes, BRINK_IMPL_TRY)
DEFINE_BUILT_IN(brink_new_fixed_bytes, brink_bytes, BRINK_IMPL_FIXED)
DEFINE_BUILT_IN(brink_try_new_fixed_bytes, brink_bytes, BRINK_IMPL_FIXED | BRINK_IMPL_TRY)

char *brink_impl_strdup(const char *text, unsigned flags, struct brink_impl_site *site)
{
    if (text == NULL)
        fatal("brink_strdup was given NULL");
    const size_t length = strlen(text);
    char *copy = allocate_at(&brink_impl_type_brink_bytes, length + 1, BRINK_IMPL_ARRAY | flags,
                             site, ENTRY);
    return copy != NULL ? memcpy(copy, text, length) : NULL;
}

char *brink_strdup(const char *text)
{
    return brink_impl_strdup(text, 0, NULL);
}

char *brink_try_strdup(const char *text)
{
    return brink_impl_strdup(text, BRINK_IMPL_TRY, NULL);
}

/* The caller holds the object, so it stays as it is without the lock. */
static struct header header_of(const void *object, const char *caller)
{
    const uintptr_t address = (uintptr_t)object;
    struct header header = {0};
    if (address % WORD_BYTES == 0 && is_young(address))
        header = *own_header(object);
    else if (address % WORD_BYTES == 0 && arena_holds(address))
        header = old_header(object);
    if (!looks_like_header(header.bits))
        fatal("%s was given %p, which is not the start of a Brink object", caller, object);
    return header;
}

size_t brink_size(const void *object)
{
    return object == NULL ? 0 : object_bytes(object, header_of(object, "brink_size"));
}

static void *resize(const void *array, size_t n, unsigned flags, uintptr_t entry)
{
    const struct header header = header_of(array, "brink_resize");
    const struct type *type = header_type(header);
    if (!header_has(header, HEADER_ARRAY))
        fatal("brink_resize was given a %s, which is not an array", type->name);
    if (header_cell_bytes(header) == 0 && fixed_prefix(array)->lent)
        flags |= BRINK_IMPL_FIXED;
    void *resized = allocate(type, n, flags | BRINK_IMPL_ARRAY, entry);
    if (resized == NULL)
        return NULL;
    const size_t bytes = smaller(object_bytes(array, header), n * type->size);
    return header_has_pointers(type->header) ? brink_copy(resized, array, bytes)
                                             : memcpy(resized, array, bytes);
}

void *brink_resize(const void *array, size_t n)
{
    return resize(array, n, 0, ENTRY);
}

void *brink_try_resize(const void *array, size_t n)
{
    return resize(array, n, BRINK_IMPL_TRY, ENTRY);
}
