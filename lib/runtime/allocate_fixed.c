/*
 * Allocating objects that never move. There are three places for them, which are tried in order:
 *
 * - A small one goes in the thread's own block (heap/small_fixed.h), mostly with no lock.
 * - A buffer goes in the nursery (heap/buffers.h).
 * - Any other, and any that finds no room in those, goes among the large objects (heap/fixed.h).
 */
#include "runtime/born_old.h"

#include "check/inject.h"
#include "driver/collect.h"
#include "heap/buffers.h"
#include "heap/fixed.h"
#include "heap/holes.h"
#include "heap/remembered.h"
#include "heap/small_fixed.h"
#include "incremental/incremental.h"
#include "observe/profile.h"
#include "observe/samples.h"
#include "observe/stats.h"
#include "policy/schedule.h"
#include "runtime/enter.h"
#include "runtime/out_of_memory.h"

/* Under a limit, objects of this size go among the large ones, where a best fit wastes less than a
 * first fit in a block does. */
enum { BEST_FIT_BYTES = 256 };

static bool limit_is_in_sight(void)
{
    return schedule_live_bytes() > commit.limit / 32;
}

/* These allocations fill no nursery, so they have to bring on collections themselves. */
static bool collection_is_due(size_t bytes)
{
    static uint64_t unstressed;
    if (options.stress != 0 && ++unstressed % options.stress == 0)
        return true;
    if (schedule_crowds_nursery(bytes))
        return true;
    if (!incremental_is_active())
        return false;
    schedule.budget = excess(schedule.budget, bytes);
    return schedule.budget == 0;
}

/* From the thread's own block. A struct's header goes into the store buffer, where it stands for
 * the whole object. */
ALWAYS_INLINE struct object *bump_small_fixed(struct mutator *self, struct header header)
{
    const bool takes_plain_stores = header_is_struct_with_pointers(header);
    world_critical_begin();
    struct object *object = small_fixed_allocate(&self->fixed, header);
    if (LIKELY(object != NULL)) {
        __atomic_store_n(&self->uncounted_bytes, self->uncounted_bytes + header_cell_bytes(header),
                         __ATOMIC_RELAXED);
        if (takes_plain_stores)
            brink_impl_stored((uintptr_t)own_header(object), nursery.base);
    }
    world_critical_end();
    return object;
}

/* An indirection in such a block would be short-circuited, and a fixed one must not be. */
static bool suits_small_fixed(struct header header)
{
    return header_cell_bytes(header) != 0 &&
           (!header_has(header, HEADER_COMPLEX) || header_type(header)->indirection == NULL);
}

static bool is_watched(void)
{
    return options.stress != 0 || inject_counts_allocations() || profile_is_recording() ||
           samples_are_wanted();
}

static struct object *take_small_fixed(struct header header, bool may_grow)
{
    struct mutator *self = mutator_self();
    struct object *object = bump_small_fixed(self, header);
    if (object == NULL && small_fixed_take_block(&self->fixed, header, may_grow))
        object = bump_small_fixed(self, header);
    self->fixed_needs_lock = is_watched() || limit_is_in_sight();
    schedule_count_small_fixed(self);
    if (object != NULL)
        profile_note_born_old(header, header_cell_bytes(header));
    return object;
}

static struct object *take_fixed(const struct request *request, bool may_grow)
{
    struct header header = request->header;
    if (suits_small_fixed(header) && !incremental_is_active() &&
        !(request->bytes >= BEST_FIT_BYTES && limit_is_in_sight())) {
        struct object *small = take_small_fixed(header, may_grow);
        if (small != NULL)
            return small;
    }
    const struct type *type = header_type(header);
    const bool takes_plain_stores = header_is_struct_with_pointers(header);
    header.bits |= incremental_is_active() ? HEADER_MARKED : 0;
    /* A cycle has to scan at once what shares a block with other objects. */
    const bool starts_a_block =
        options.pause != 0 && request->bytes >= 8 * BLOCK_BYTES && header_has_pointers(header);
    const size_t alignment = larger(type->alignment, starts_a_block ? BLOCK_BYTES : 0);
    struct object *object = fixed_allocate(header, request->bytes, alignment, may_grow);
    if (object == NULL)
        return NULL;
    fixed_prefix(object)->is_promised_fixed = (request->flags & BRINK_IMPL_FIXED) != 0;
    if (takes_plain_stores) {
        arena.has_born_old = true;
        lock_take(&remembered.lock);
        remembered_add((uintptr_t)own_header(object));
        lock_drop(&remembered.lock);
    }
    const size_t bytes = request->bytes + sizeof(struct fixed_prefix);
    stats.allocated_bytes += bytes;
    schedule_note_fixed(bytes);
    profile_note_born_old(header, bytes);
    return object;
}

/* Buffers take whole pages of the nursery, which a tight heap cannot spare. A profile counts only
 * what is in the nursery's runs. Code that may hide an array is safer if only a major collection
 * frees it. */
static bool suits_buffers(const struct request *request)
{
    return request->bytes <= MAX_BUFFER_BYTES && header_cell_bytes(request->header) == 0 &&
           header_has(request->header, HEADER_ARRAY) && !header_has_pointers(request->header) &&
           !(request->flags & BRINK_IMPL_FIXED) &&
           header_type(request->header)->alignment <= BUFFER_ALIGNMENT &&
           commit_allows_huge_pages() && !commit.refused && !profile_is_recording() &&
           !brink_impl_fixes_arrays;
}

/* Buffers have a budget of their own, so that a minor collection frees them while they are warm. */
static struct object *try_buffer(const struct request *request)
{
    if (schedule.buffer_bytes > smaller(schedule.nursery_bytes, 2 * CACHE_NURSERY_BYTES))
        collect(COLLECT_WHAT_IS_DUE, 0);
    struct object *object = buffers_allocate(request->header, request->bytes);
    if (object != NULL) {
        schedule.buffer_bytes += request->bytes;
        stats.allocated_bytes += request->bytes + sizeof(struct fixed_prefix);
    }
    return object;
}

static struct object *try_fixed(const struct request *request)
{
    if (!collect_injected_faults() || request->bytes > smaller(commit.limit, arena.reserved_bytes))
        return NULL;
    struct object *object = suits_buffers(request) ? try_buffer(request) : NULL;
    if (object != NULL)
        return object;
    /* The heap grows by gamma times the request, which would count a resized array twice. */
    struct effort effort = {.request =
                                request->bytes / (request->flags & ALLOCATE_REPLACEMENT ? 2 : 1)};
    if (!collection_is_due(request->bytes))
        object =
            take_fixed(request, incremental_is_active() ||
                                    !schedule_major_is_due(schedule_weigh_fixed(request->bytes)));
    while (object == NULL && effort_make_room(&effort))
        object = take_fixed(request, true);
    /* A heap with no free block may have plenty of room between its fixed objects. */
    if (object == NULL && fixed_gap_bytes(request->bytes) +
                                  (suits_small_fixed(request->header) ? holes_bytes() : 0) >=
                              schedule_limit() / EXHAUSTED_DIVISOR)
        object = take_fixed(request, false);
    return object;
}

static NOINLINE void *allocate_under_lock(struct header header, size_t bytes, unsigned flags,
                                          uintptr_t entry)
{
    const struct request request = {header, bytes, flags, entry};
    const int saved_errno = errno;
    struct object *object = NULL;
    do {
        if (runtime_attach()) {
            runtime_lock();
            object = try_fixed(&request);
            runtime_leave();
        }
        if (object != NULL) {
            samples_count(request.bytes, request.entry);
            errno = saved_errno;
            return object;
        }
    } while (out_of_memory(request.bytes, request.flags));
    return NULL;
}

void *allocate_fixed(struct header header, size_t bytes, unsigned flags, uintptr_t entry)
{
    struct mutator *self = mutator_self();
    if (LIKELY(self != NULL && !self->fixed_needs_lock && !self->is_blocking &&
               suits_small_fixed(header))) {
        struct object *object = bump_small_fixed(self, header);
        if (LIKELY(object != NULL))
            return object;
    }
    return allocate_under_lock(header, bytes, flags, entry);
}
