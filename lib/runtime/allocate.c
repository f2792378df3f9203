/*
 * Allocation that is not inline: long arrays, bytes and strings, and the choice between the nursery
 * and the old generation. Another thread may collect between any two instructions here, so an
 * object is zeroed and has its header before it counts as allocated.
 */
#include "runtime/allocate.h"

#include "heap/old.h"
#include "heap/young.h"
#include "observe/sites.h"
#include "runtime/born_old.h"
#include "runtime/configure.h"
#include "runtime/enter.h"
#include "runtime/refill.h"
#include "trap/report.h"

#include <string.h>

/* Sizes vary at random, so a branch on one is dearer than a few stores past the object's end, into
 * room that is still the thread's own. */
ALWAYS_INLINE void *zero_young(uintptr_t start, size_t bytes)
{
    enum { STRIDE = 128 };
    if (UNLIKELY(start + bytes + STRIDE > brink_impl_thread.limit))
        return memset((void *)start, 0, bytes);
    uintptr_t at = start;
    do {
        __builtin_prefetch((const void *)(at + BRINK_IMPL_PREFETCH_DISTANCE), 1);
        __builtin_prefetch((const void *)(at + BRINK_IMPL_PREFETCH_DISTANCE + STRIDE / 2), 1);
        memset((void *)at, 0, STRIDE / 2);
        COMPILER_FENCE(); /* or the two halves become one slow string instruction */
        memset((void *)(at + STRIDE / 2), 0, STRIDE / 2);
        at += STRIDE;
    } while (at < start + bytes);
    return (void *)start;
}

/* The object is whole before it counts as allocated, so a collector can trust it at once. */
ALWAYS_INLINE void *fill_room(struct brink_impl_room room, struct header header, size_t alignment)
{
    const size_t bytes = header_cell_bytes(header);
    const uintptr_t cell = align_up(room.start + HEADER_BYTES, alignment) - HEADER_BYTES;
    if (alignment > WORD_BYTES)
        ((struct header *)room.start)->bits = BRINK_IMPL_FILLER + (cell - room.start);
    *(struct header *)cell = header;
    void *object = zero_young(cell + HEADER_BYTES, bytes - HEADER_BYTES);
    COMPILER_FENCE();
    brink_impl_thread.next = room.end - (alignment - WORD_BYTES) + (cell - room.start);
    COMPILER_FENCE();
    return object;
}

static NOINLINE void *refill_and_allocate(struct header header, unsigned flags, uintptr_t entry)
{
    const size_t alignment = header_alignment(header);
    const struct brink_impl_room room =
        refill_finish((struct refill){.bytes = cell_room_needed(header, alignment)}, flags, entry);
    return room.start != 0 ? fill_room(room, header, alignment) : NULL;
}

ALWAYS_INLINE void *allocate_young(struct header header, size_t alignment, unsigned flags,
                                   uintptr_t entry)
{
    young_expect_cell(header_cell_bytes(header));
    const uintptr_t next = brink_impl_thread.next;
    const struct brink_impl_room room = {next, next + cell_room_needed(header, alignment)};
    if (UNLIKELY(room.end > brink_impl_thread.limit))
        return refill_and_allocate(header, flags, entry);
    return fill_room(room, header, alignment);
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
    const bool is_fixed_array =
        brink_impl_fixes_arrays &&
        ((flags & (BRINK_IMPL_ARRAY | BRINK_IMPL_FLEX)) || type->may_hold_array);
    if (UNLIKELY(!is_small || (flags & BRINK_IMPL_FIXED) || is_fixed_array))
        return allocate_fixed(header, bytes, flags, entry);
    if ((flags & BRINK_IMPL_OLD) &&
        allocate_pretenured(
            &(struct request){.header = header, .bytes = bytes, .flags = flags, .entry = entry},
            &object))
        return object;
    return allocate_young(header, header_alignment(header), flags, entry);
}

/* Brink's own types have no constructor. The options say how their first object is allocated. */
static NOINLINE void add_own_type(struct brink_impl_type *declaration)
{
    KEEP_ERRNO;
    runtime_lock();
    configure_by_default();
    runtime_unlock();
    brink_impl_type_add(declaration);
}

ALWAYS_INLINE const struct type *type_of(struct brink_impl_type *declaration)
{
    if (UNLIKELY(__atomic_load_n(&declaration->header, __ATOMIC_ACQUIRE) == 0))
        add_own_type(declaration);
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

ALWAYS_INLINE const struct site *record_of(struct brink_impl_site *site, const struct type *type)
{
    const struct site *record = __atomic_load_n(&site->record, __ATOMIC_ACQUIRE);
    return LIKELY(record != NULL) ? record : resolve(site, type);
}

const struct type *allocate_type_at(struct brink_impl_type *declaration,
                                    struct brink_impl_site *site)
{
    const struct type *type = type_of(declaration);
    const struct site *record = site != NULL ? record_of(site, type) : NULL;
    return record != NULL ? record->type : type;
}

ALWAYS_INLINE void *allocate_for_site(const struct type *type, size_t count, unsigned flags,
                                      struct brink_impl_site *site, uintptr_t entry)
{
    if (site != NULL) {
        const struct site *record = record_of(site, type);
        type = record != NULL ? record->type : type;
        flags |= record != NULL && record->is_pretenured ? BRINK_IMPL_OLD : 0;
    }
    return allocate(type, count, flags, entry);
}

static NOINLINE void *allocate_at(struct brink_impl_type *declaration, size_t count, unsigned flags,
                                  struct brink_impl_site *site, uintptr_t entry)
{
    return allocate_for_site(type_of(declaration), count, flags, site, entry);
}

void *brink_impl_new_open_ended(struct brink_impl_type *type, struct brink_impl_member member,
                                size_t bytes, unsigned flags, struct brink_impl_site *site)
{
    struct type *declared = header_type(type_of(type)->header);
    const struct type *variant = __atomic_load_n(&declared->open_ended, __ATOMIC_ACQUIRE);
    if (UNLIKELY(variant == NULL || variant->open_offset != member.offset)) {
        KEEP_ERRNO;
        runtime_lock();
        variant = types_open_ended(declared, member);
        runtime_unlock();
    }
    return allocate_for_site(variant, bytes, flags, site, ENTRY);
}

void *brink_impl_new(struct brink_impl_type *type, size_t count, unsigned flags,
                     struct brink_impl_site *site)
{
    /* A small fixed struct needs nothing from its type but the header. */
    const struct header header = {__atomic_load_n(&type->header, __ATOMIC_ACQUIRE)};
    if ((flags & ~(unsigned)BRINK_IMPL_TRY) == BRINK_IMPL_FIXED && site == NULL &&
        header_cell_bytes(header) != 0)
        return allocate_fixed(header, header_cell_bytes(header) - HEADER_BYTES, flags, ENTRY);
    return allocate_at(type, count, flags, site, ENTRY);
}

/* Short strings and short arrays of pointers are common enough for a path with no look-ups. */
ALWAYS_INLINE void *allocate_bytes(size_t n, unsigned flags, struct brink_impl_site *site,
                                   uintptr_t entry)
{
    enum { ALIGNMENT = _Alignof(max_align_t) };
    const uint64_t pattern = brink_impl_type_brink_bytes.array_header;
    if (UNLIKELY(pattern == 0 || site != NULL || !brink_impl_is_small(n, ALIGNMENT)))
        return allocate_at(&brink_impl_type_brink_bytes, n, BRINK_IMPL_ARRAY | flags, site, entry);
    const struct header header = {pattern + brink_impl_cell_bytes(n)};
    if ((flags & BRINK_IMPL_FIXED) || UNLIKELY(brink_impl_fixes_arrays))
        return allocate_fixed(header, header_cell_bytes(header) - HEADER_BYTES, flags, entry);
    return allocate_young(header, ALIGNMENT, flags, entry);
}

ALWAYS_INLINE void *allocate_pointers(size_t n, unsigned flags, uintptr_t entry)
{
    const uint64_t pattern = brink_impl_type_brink_pointer.array_header;
    if (UNLIKELY(pattern == 0 || brink_impl_fixes_arrays || n > HEADER_MAP_WORDS))
        return allocate_at(&brink_impl_type_brink_pointer, n, BRINK_IMPL_ARRAY | flags, NULL,
                           entry);
    const uint64_t bits = brink_impl_short_header(pattern, brink_impl_cell_bytes(n * WORD_BYTES));
    return allocate_young((struct header){bits}, WORD_BYTES, flags, entry);
}

void *allocate_array(const struct type *type, size_t count, unsigned flags, uintptr_t entry)
{
    if (type->array_header.bits == brink_impl_type_brink_pointer.array_header &&
        !(flags & BRINK_IMPL_FIXED) && count <= HEADER_MAP_WORDS)
        return allocate_pointers(count, flags, entry);
    return allocate(type, count, flags | BRINK_IMPL_ARRAY, entry);
}

void *brink_new_pointers(size_t n)
{
    return allocate_pointers(n, 0, ENTRY);
}

void *brink_try_new_pointers(size_t n)
{
    return allocate_pointers(n, BRINK_IMPL_TRY, ENTRY);
}

void *brink_new_bytes(size_t n)
{
    return allocate_bytes(n, 0, NULL, ENTRY);
}

void *brink_try_new_bytes(size_t n)
{
    return allocate_bytes(n, BRINK_IMPL_TRY, NULL, ENTRY);
}

void *brink_new_fixed_bytes(size_t n)
{
    return allocate_bytes(n, BRINK_IMPL_FIXED, NULL, ENTRY);
}

void *brink_try_new_fixed_bytes(size_t n)
{
    return allocate_bytes(n, BRINK_IMPL_FIXED | BRINK_IMPL_TRY, NULL, ENTRY);
}

char *brink_impl_strdup(const char *text, unsigned flags, struct brink_impl_site *site)
{
    if (text == NULL)
        fatal("brink_strdup was given NULL");
    const size_t length = strlen(text);
    char *copy = allocate_bytes(length + 1, flags, site, ENTRY);
    return copy != NULL ? memcpy(copy, text, length + 1) : NULL;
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
struct header allocated_header(const void *object, const char *caller)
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
    return object == NULL ? 0 : object_bytes(object, allocated_header(object, "brink_size"));
}
