#include "runtime/born_old.h"

#include "check/inject.h"
#include "driver/collect.h"
#include "heap/fixed.h"
#include "heap/pretenured.h"
#include "heap/remembered.h"
#include "incremental/incremental.h"
#include "observe/profile.h"
#include "observe/samples.h"
#include "observe/stats.h"
#include "policy/schedule.h"
#include "runtime/enter.h"
#include "runtime/out_of_memory.h"

#include <string.h>

/* These allocations fill no nursery, so they have to bring on collections themselves. */
static bool collection_is_due(size_t bytes)
{
    static uint64_t unstressed;
    if (options.stress != 0 && ++unstressed % options.stress == 0)
        return true;
    if (!incremental_is_active())
        return false;
    schedule.budget = excess(schedule.budget, bytes);
    return schedule.budget == 0;
}

static struct object *take_fixed(const struct request *request, bool may_grow)
{
    struct header header = request->header;
    const struct type *type = header_type(header);
    const bool takes_plain_stores =
        header_has_pointers(header) && !header_has(header, HEADER_ARRAY);
    header.bits |=
        (takes_plain_stores ? HEADER_BORN_OLD : 0) | (incremental_is_active() ? HEADER_MARKED : 0);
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

static struct object *try_fixed(const struct request *request)
{
    if (!collect_injected_faults() || request->bytes > smaller(commit.limit, arena.reserved_bytes))
        return NULL;
    struct effort effort = {.request = request->bytes};
    struct object *object = NULL;
    if (!collection_is_due(request->bytes))
        object =
            take_fixed(request, incremental_is_active() ||
                                    !schedule_major_is_due(schedule_weigh_fixed(request->bytes)));
    while (object == NULL && effort_make_room(&effort))
        object = take_fixed(request, true);
    /* A heap with no free block may have plenty of room between its fixed objects. */
    if (object == NULL && fixed_gap_bytes(request->bytes) >= schedule_limit() / EXHAUSTED_DIVISOR)
        object = take_fixed(request, false);
    return object;
}

static void sample(const struct request *request, size_t bytes)
{
    static THREAD_LOCAL size_t unsampled;
    unsampled += bytes;
    if (unsampled < SAMPLE_BYTES || !samples_are_wanted())
        return;
    samples_take(unsampled, request->entry);
    unsampled = 0;
}

void *allocate_fixed(struct request request)
{
    const int saved_errno = errno;
    struct object *object = NULL;
    do {
        if (runtime_attach()) {
            runtime_lock();
            object = try_fixed(&request);
            runtime_leave();
        }
        if (object != NULL) {
            sample(&request, request.bytes);
            errno = saved_errno;
            return object;
        }
    } while (out_of_memory(request.bytes, request.flags));
    return NULL;
}

/* A collection takes the thread's block away at will, so none may come half-way through this. */
ALWAYS_INLINE struct object *bump(struct mutator *self, const struct request *request)
{
    struct object *object = NULL;
    world_critical_begin();
    const uintptr_t cell = cell_align(self->pretenured.next, request->header);
    const uintptr_t end = cell + HEADER_BYTES + request->bytes;
    if (LIKELY(end <= self->pretenured.limit)) {
        cell_pad(self->pretenured.next, cell);
        object = object_at(cell + HEADER_BYTES);
        own_header(object)->bits = request->header.bits | HEADER_BORN_OLD;
        brink_impl_zero((brink_impl_word *)object, request->bytes / WORD_BYTES);
        __builtin_prefetch((const void *)(cell + BRINK_IMPL_PREFETCH_DISTANCE), 1);
        __atomic_store_n(&self->pretenured.next, end, __ATOMIC_RELEASE);
    }
    world_critical_end();
    return object;
}

/* The nursery serves while a cycle runs, while each allocation is being counted, and when memory is
 * short. A block counts as allocated from the moment that it is taken. */
static NOINLINE bool open_block(const struct request *request)
{
    KEEP_ERRNO;
    if (!runtime_attach() || incremental_is_active() || inject_counts_allocations() ||
        commit.refused ||
        schedule.plan.heap_bytes + schedule.credit < schedule_occupied() + 8 * BLOCK_BYTES)
        return false;
    runtime_lock();
    if (schedule_major_is_due(BLOCK_BYTES) || options.stress != 0)
        collect(COLLECT_WHAT_IS_DUE, BLOCK_BYTES);
    const bool opened = !incremental_is_active() && pretenured_open(&mutator_self()->pretenured);
    stats.allocated_bytes += opened ? BLOCK_BYTES : 0;
    schedule_note_pretenured(opened ? BLOCK_BYTES : 0);
    runtime_leave();
    sample(request, opened ? BLOCK_BYTES : 0);
    return opened;
}

bool allocate_pretenured(const struct request *request, void **object)
{
    *object = mutator_self() != NULL ? bump(mutator_self(), request) : NULL;
    if (UNLIKELY(*object == NULL) && open_block(request))
        *object = bump(mutator_self(), request);
    if (UNLIKELY(profile_is_recording()) && *object != NULL) {
        runtime_lock();
        profile_note_born_old(request->header, request->bytes + HEADER_BYTES);
        runtime_unlock();
    }
    return *object != NULL;
}
