/* The interface's functions for untyped objects: see heap/untyped.h. */
#include "heap/fixed.h"
#include "heap/unmoving.h"
#include "identity/finalizers.h"
#include "identity/identity.h"
#include "incremental/incremental.h"
#include "observe/profile.h"
#include "policy/schedule.h"
#include "runtime/allocate.h"
#include "runtime/born_old.h"
#include "runtime/enter.h"
#include "trap/report.h"

#include <brink/gc_support.h>
#include <string.h>

#define MAX_ALIGNMENT GIB

static const struct brink_impl_field no_fields[] = {{.name = NULL}};

static struct brink_impl_type ambiguous_declaration = {
    .name = "untyped", .size = 1, .alignment = UNTYPED_GRAIN, .fields = no_fields};
static struct brink_impl_type plain_declaration = {
    .name = "untyped bytes", .size = 1, .alignment = UNTYPED_GRAIN, .fields = no_fields};

/* A cell whose size is a multiple of an alignment has that alignment. */
static size_t class_for(size_t n, size_t alignment, bool is_ambiguous)
{
    n = excess(n, untyped.omits_padding);
    if (alignment > UNTYPED_GRAIN && n < MAX_UNTYPED_CELL_BYTES)
        n = larger(alignment, (size_t)2 << (63 - __builtin_clzll(n | 1))) - 1;
    return n < MAX_UNTYPED_CELL_BYTES ? untyped_class(n, is_ambiguous) : UNTYPED_CLASSES;
}

static NOINLINE void *allocate_slowly(size_t n, size_t alignment, unsigned flags,
                                      struct brink_impl_site *site, uintptr_t entry)
{
    const bool is_ambiguous = !(flags & BRINK_IMPL_POINTER_FREE);
    const struct type *type =
        allocate_type_at(is_ambiguous ? &ambiguous_declaration : &plain_declaration,
                         profile_is_recording() || !untyped.is_in_use ? site : NULL);
    return allocate_under_lock(&(struct request){
        .header = {type->flex_header.bits | HEADER_UNTYPED | (is_ambiguous ? HEADER_AMBIGUOUS : 0)},
        .bytes = align_up(smaller(larger(n, 1), IMPOSSIBLE_BYTES), WORD_BYTES),
        .flags = flags | BRINK_IMPL_FIXED,
        .entry = entry,
        .alignment = alignment,
        .untyped_class = class_for(n, alignment, is_ambiguous)});
}

/* A collection takes the cursor away, so none may come until a register holds the object. */
ALWAYS_INLINE void *take_cell(size_t n, bool is_ambiguous, bool may_fill)
{
    struct mutator *self = mutator_self();
    n -= untyped.omits_padding;
    if (UNLIKELY(self == NULL || n >= MAX_UNTYPED_CELL_BYTES || self->is_blocking ||
                 world_local.critical_depth != 0))
        return NULL;
    const size_t class = untyped_class(n, is_ambiguous);
    struct untyped_cursor *cursor = &self->untyped[class];
    uintptr_t cell = 0;
    world_critical_begin_outermost();
    if (LIKELY(cursor->free != 0) ||
        (may_fill && !self->untyped_needs_lock && mutator_fill_untyped(self, class, GROUP_CELLS)))
        cell = untyped_pop(cursor);
    __asm__ volatile("" : "+r"(cell));
    world_critical_end_outermost();
    __builtin_prefetch((const void *)(cell + BRINK_IMPL_PREFETCH_DISTANCE), 1);
    return (void *)cell;
}

static NOINLINE void *fill_and_allocate(size_t n, unsigned flags, struct brink_impl_site *site,
                                        uintptr_t entry)
{
    void *cell = take_cell(n, !(flags & BRINK_IMPL_POINTER_FREE), true);
    return cell != NULL ? cell : allocate_slowly(n, UNTYPED_GRAIN, flags, site, entry);
}

ALWAYS_INLINE void *allocate(size_t n, unsigned flags, struct brink_impl_site *site,
                             uintptr_t entry)
{
    void *cell = take_cell(n, !(flags & BRINK_IMPL_POINTER_FREE), false);
    return LIKELY(cell != NULL) ? cell : fill_and_allocate(n, flags, site, entry);
}

void *brink_impl_malloc(size_t n, unsigned flags, struct brink_impl_site *site)
{
    return allocate(n, flags, site, ENTRY);
}

void *brink_malloc(size_t n)
{
    return allocate(n, 0, NULL, ENTRY);
}

void *brink_try_malloc(size_t n)
{
    return allocate(n, BRINK_IMPL_TRY, NULL, ENTRY);
}

void *brink_malloc_bytes(size_t n)
{
    return allocate(n, BRINK_IMPL_POINTER_FREE, NULL, ENTRY);
}

void *brink_try_malloc_bytes(size_t n)
{
    return allocate(n, BRINK_IMPL_POINTER_FREE | BRINK_IMPL_TRY, NULL, ENTRY);
}

/* The first is allocated as usual, and brings the rest of what the thread has in hand. */
void *brink_impl_try_malloc_many(size_t n)
{
    void *first = allocate(n, BRINK_IMPL_TRY, NULL, ENTRY);
    const size_t class = class_for(n, UNTYPED_GRAIN, true);
    if (first == NULL || class == UNTYPED_CLASSES || mutator_self() == NULL)
        return first;
    world_critical_begin();
    struct untyped_cursor cursor = mutator_self()->untyped[class];
    mutator_self()->untyped[class].free = 0;
    for (void **last = first; cursor.free != 0; last = *last)
        *last = (void *)untyped_pop(&cursor);
    world_critical_end();
    return first;
}

void *brink_impl_malloc_aligned(size_t alignment, size_t n, unsigned flags,
                                struct brink_impl_site *site)
{
    if (alignment == 0 || (alignment & (alignment - 1)) != 0)
        fatal("brink_malloc_aligned was given the alignment %zu, which is not a power of two",
              alignment);
    return allocate_slowly(alignment > MAX_ALIGNMENT ? SIZE_MAX : n, alignment, flags, site, ENTRY);
}

void *brink_malloc_aligned(size_t alignment, size_t n)
{
    return brink_impl_malloc_aligned(alignment, n, 0, NULL);
}

void *brink_try_malloc_aligned(size_t alignment, size_t n)
{
    return brink_impl_malloc_aligned(alignment, n, BRINK_IMPL_TRY, NULL);
}

static bool is_in_untyped_block(const void *p)
{
    return arena_spans((uintptr_t)p) && block_of((uintptr_t)p)->kind == BLOCK_UNTYPED;
}

static _Noreturn void refuse(const void *p, const char *caller)
{
    fatal("%s was given %p, which is not the start of an untyped object, or has been freed", caller,
          p);
}

static struct header untyped_header(const void *p, const char *caller)
{
    const uintptr_t address = (uintptr_t)p;
    if (!arena_holds(address) || block_of(address)->kind < BLOCK_FIXED ||
        old_referent(address) != p || !header_has(old_header(p), HEADER_UNTYPED))
        refuse(p, caller);
    return old_header(p);
}

/* Or the next object at this address would have them. */
static void drop_attachments(struct object *object)
{
    struct object_map *const maps[] = {&identity.pins, &identity.hashes};
    for (size_t i = 0; i < COUNT_OF(maps); i++) {
        struct entry *entry = object_map_find(maps[i], object);
        if (entry != NULL)
            entry->value = 0;
    }
    finalizers_set(object, 0, 0);
}

static bool free_cell(void *p)
{
    world_critical_begin();
    const bool was_allocated =
        is_in_untyped_block(p) &&
        untyped_free(mutator_self()->untyped, block_of((uintptr_t)p), (uintptr_t)p);
    world_critical_end();
    return was_allocated;
}

/* A cycle may have marked a large object, which is then left for the next to free. */
static NOINLINE void free_under_lock(void *p)
{
    KEEP_ERRNO;
    runtime_enter();
    const struct header header = untyped_header(p, "brink_free");
    drop_attachments(p);
    untyped.has_freed |= options.verify;
    if (is_in_untyped_block(p)) {
        if (!free_cell(p))
            refuse(p, "brink_free");
    } else if (!incremental_is_active()) {
        schedule_note_freed(object_bytes(p, header) + sizeof(struct fixed_prefix));
        fixed_free(p);
    }
    runtime_leave();
}

void brink_free(void *p)
{
    const struct mutator *self = mutator_self();
    if (p != NULL && (self == NULL || self->is_blocking || self->untyped_needs_lock ||
                      options.verify || identity_has_old_entries() || !free_cell(p)))
        free_under_lock(p);
}

/* What is cut off is cleared, so that it holds nothing alive and is zero if the object grows again.
 */
void *brink_impl_realloc(void *p, size_t n, unsigned flags, struct brink_impl_site *site)
{
    if (p == NULL)
        return allocate(n, flags, site, ENTRY);
    const struct header header = untyped_header(p, "brink_realloc");
    const bool is_cell = header_cell_bytes(header) != 0;
    const size_t bytes = object_bytes(p, header);
    if (n <= bytes - (is_cell && !untyped.omits_padding) &&
        (n >= bytes / 2 || bytes == UNTYPED_GRAIN)) {
        memset((char *)p + n, 0, header_is_ambiguous(header) ? bytes - n : 0);
        return p;
    }
    if (!is_cell && extend_fixed(p, n))
        return p;
    flags |= ALLOCATE_REPLACEMENT | (header_is_ambiguous(header) ? 0 : BRINK_IMPL_POINTER_FREE);
    void *resized = allocate(n, flags, site, ENTRY);
    if (resized != NULL) {
        memcpy(resized, p, smaller(bytes, n));
        brink_free(p);
    }
    return resized;
}

void *brink_realloc(void *p, size_t n)
{
    return brink_impl_realloc(p, n, 0, NULL);
}

void *brink_try_realloc(void *p, size_t n)
{
    return brink_impl_realloc(p, n, BRINK_IMPL_TRY, NULL);
}

/* The byte before an object with a header is in that, so a search for it finds the object from its
 * start to just past its end. */
static struct object *object_at_or_before(uintptr_t address)
{
    if (is_young(address))
        return young_find(address - 1);
    if (!arena_holds(address))
        return NULL;
    return is_unmoving(address) ? old_referent(address)
                                : old_find(address - block_has_headers(block_of(address)));
}

static NOINLINE void *base_under_lock(uintptr_t address)
{
    KEEP_ERRNO;
    runtime_enter();
    mutators_sync();
    if (!is_young(address) && arena_spans(address) && block_of(address)->is_protected)
        incremental_open_block(block_of(address));
    void *base = object_at_or_before(address);
    runtime_unlock();
    return base;
}

void *brink_base(const void *p)
{
    const uintptr_t address = (uintptr_t)p;
    if (address > ADDRESS_MASK || !(is_young(address) || arena_spans(address)))
        return NULL;
    if (mutator_self() == NULL || !is_in_untyped_block(p))
        return base_under_lock(address);
    world_critical_begin();
    void *base = is_in_untyped_block(p) ? untyped_find(block_of(address), address) : NULL;
    world_critical_end();
    return base;
}

void brink_impl_omit_padding(bool is_omitted)
{
    __atomic_store_n(&untyped.omits_padding, is_omitted, __ATOMIC_RELAXED);
}
