/*
 * Allocating objects that never move. There are three places for them, which are tried in order:
 *
 * - A small one goes in the thread's own block (heap/small_fixed.h, heap/untyped.h), mostly with no
 * lock.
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
#include "runtime/stress.h"
#include "trap/report.h"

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
    if (stress_is_due(mutator_self(), 1))
        return true;
    if (schedule_crowds_nursery(bytes))
        return true;
    /* A whole collection can wait until the holes are full. A cycle needs some for while it runs.
     */
    if (!incremental_is_active())
        return schedule_major_is_due(0) && incremental_can_begin();
    /* The thread may have filled a block since it last took the lock. */
    schedule.budget = excess(schedule.budget, bytes + mutator_self()->uncounted_bytes);
    schedule_count_small_fixed(mutator_self());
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
    BRINK_KEEP_ALIVE(object);
    world_critical_end();
    return object;
}

static bool suits_small_fixed(struct header header)
{
    return header_cell_bytes(header) != 0;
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

/* While each allocation is being watched, the thread gets one cell at a time. */
static struct object *take_untyped(const struct request *request, bool may_grow)
{
    struct mutator *self = mutator_self();
    struct untyped_cursor *cursor = &self->untyped[request->untyped_class];
    self->untyped_needs_lock = is_watched();
    while (cursor->free == 0 && !mutator_fill_untyped(self, request->untyped_class,
                                                      self->untyped_needs_lock ? 1 : GROUP_CELLS))
        if (!untyped_take_block(cursor, request->untyped_class, request->header, may_grow))
            return NULL;
    schedule_count_small_fixed(self);
    return object_at(untyped_pop(cursor));
}

/* A profile needs a header in each object, to say where it came from. Pointer-free objects with
 * headers do not keep cycles from running. */
static bool suits_untyped_block(const struct request *request)
{
    return header_has(request->header, HEADER_UNTYPED) &&
           request->untyped_class < UNTYPED_CLASSES && !profile_is_recording() &&
           (untyped.is_in_use || (!incremental_would_copy() && !incremental_is_copying()));
}

static void count_fixed(struct header header, size_t bytes)
{
    untyped.ambiguous_bytes += header_is_ambiguous(header) ? bytes : 0;
    stats.allocated_bytes += bytes;
    schedule_note_fixed(bytes);
}

static struct object *take_fixed(const struct request *request, bool may_grow)
{
    struct header header = request->header;
    if (suits_untyped_block(request)) {
        struct object *cell = take_untyped(request, may_grow);
        /* Only when there is no block to be had does it go among the large objects. */
        if (cell != NULL || (!may_grow && !schedule.plan.is_exhausted))
            return cell;
    }
    if (suits_small_fixed(header) && !incremental_is_copying() &&
        !(request->bytes >= BEST_FIT_BYTES && limit_is_in_sight())) {
        struct object *small = take_small_fixed(header, may_grow);
        if (small != NULL)
            return small;
    }
    const struct type *type = header_type(header);
    const bool takes_plain_stores = header_is_struct_with_pointers(header);
    header.bits |= incremental_is_copying() ? HEADER_MARKED : 0;
    /* A cycle has to scan at once what shares a block with other objects. */
    const bool starts_a_block = incremental_would_copy() && request->bytes >= 8 * BLOCK_BYTES &&
                                header_has_pointers(header);
    const size_t alignment =
        larger(larger(type->alignment, request->alignment), starts_a_block ? BLOCK_BYTES : 0);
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
    count_fixed(header, bytes);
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
           commit_is_far_from_limit() && !commit.refused && !profile_is_recording() &&
           !brink_impl_fixes_arrays;
}

/* Buffers have a budget of their own, so that a minor collection frees them while they are warm. */
static struct object *try_buffer(const struct request *request)
{
    if (options.stress != 0
            ? stress_is_due(mutator_self(), 1)
            : schedule.buffer_bytes > smaller(schedule.nursery_bytes, 2 * CACHE_NURSERY_BYTES))
        collect(COLLECT_WHAT_IS_DUE, 0);
    struct object *object = buffers_allocate(request->header, request->bytes);
    if (object != NULL) {
        schedule.buffer_bytes += request->bytes;
        stats.allocated_bytes += request->bytes + sizeof(struct fixed_prefix);
    }
    return object;
}

/* With no barrier on them, a cycle could not learn of stores into ambiguous objects. */
static void end_cycles_for_good(void)
{
    untyped.is_in_use = untyped.has_ambiguous = true;
    if (schedule.rounds == 0)
        schedule_reset();
    if (options.pause != 0)
        report("warning: option pause has no effect on major collections from here on, as untyped "
               "objects cannot be collected incrementally");
    if (incremental_is_active())
        collect(COLLECT_ALL, 0);
}

static struct object *try_fixed(const struct request *request)
{
    if (!collect_injected_faults() || request->bytes > smaller(commit.limit, arena.reserved_bytes))
        return NULL;
    if (header_is_ambiguous(request->header) && !untyped.has_ambiguous)
        end_cycles_for_good();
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
    if (object == NULL &&
        fixed_gap_bytes(request->bytes) +
                (suits_small_fixed(request->header) || suits_untyped_block(request) ? holes_bytes()
                                                                                    : 0) >=
            schedule_limit() / EXHAUSTED_DIVISOR)
        object = take_fixed(request, false);
    return object;
}

NOINLINE void *allocate_under_lock(const struct request *request)
{
    const int saved_errno = errno;
    struct object *object = NULL;
    do {
        if (runtime_attach()) {
            runtime_lock();
            object = try_fixed(request);
            runtime_leave();
        }
        if (object != NULL) {
            samples_count(request->bytes, request->entry);
            errno = saved_errno;
            return object;
        }
    } while (out_of_memory(request->bytes, request->flags));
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
    return allocate_under_lock(
        &(struct request){.header = header, .bytes = bytes, .flags = flags, .entry = entry});
}

/* Whatever may call for a collection is left to an ordinary allocation. */
bool extend_fixed(struct object *object, size_t bytes)
{
    const size_t before = fixed_prefix(object)->bytes;
    if (is_young(address_of(object)) || bytes <= before || bytes > arena.reserved_bytes)
        return false;
    const size_t added = align_up(bytes, WORD_BYTES) - before;
    KEEP_ERRNO;
    runtime_enter();
    const bool has_grown = !incremental_is_active() && !inject_counts_allocations() &&
                           !schedule_crowds_nursery(added) &&
                           !schedule_major_is_due(schedule_weigh_fixed(added)) &&
                           fixed_extend(object, before + added);
    if (has_grown)
        count_fixed(*own_header(object), added);
    runtime_leave();
    return has_grown;
}
