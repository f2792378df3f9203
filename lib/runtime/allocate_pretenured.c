/* Allocating movable objects straight into the old generation: see heap/pretenured.h. */
#include "runtime/born_old.h"

#include "check/inject.h"
#include "driver/collect.h"
#include "heap/pretenured.h"
#include "incremental/incremental.h"
#include "observe/profile.h"
#include "observe/samples.h"
#include "observe/stats.h"
#include "policy/schedule.h"
#include "runtime/enter.h"

/* A collection takes the thread's block away at will, so none may come half-way through this. */
ALWAYS_INLINE struct object *bump(struct mutator *self, const struct request *request)
{
    struct object *object = NULL;
    world_critical_begin();
    const uintptr_t cell = cell_align(self->pretenured.next, request->header);
    const uintptr_t end = cell + HEADER_BYTES + request->bytes;
    if (LIKELY(end <= self->pretenured.limit && !self->has_old_run)) {
        cell_pad(self->pretenured.next, cell);
        object = object_at(cell + HEADER_BYTES);
        own_header(object)->bits = request->header.bits;
        brink_impl_zero((brink_impl_word *)object, request->bytes / WORD_BYTES);
        __builtin_prefetch((const void *)(cell + BRINK_IMPL_PREFETCH_DISTANCE), 1);
        __atomic_store_n(&self->pretenured.next, end, __ATOMIC_RELEASE);
    }
    BRINK_KEEP_ALIVE(object);
    world_critical_end();
    return object;
}

/* The thread's run serves if it is old itself, while a cycle runs, while each allocation is being
 * counted, and when memory is short. A block counts as allocated from the moment that it is taken.
 */
static NOINLINE bool open_block(const struct request *request)
{
    KEEP_ERRNO;
    if (!runtime_attach() || mutator_self()->has_old_run || incremental_is_copying() ||
        inject_counts_allocations() || commit.refused ||
        schedule.plan.heap_bytes + schedule.credit < schedule_occupied() + 8 * BLOCK_BYTES)
        return false;
    runtime_lock();
    if (schedule_major_is_due(BLOCK_BYTES) || options.stress != 0)
        collect(COLLECT_WHAT_IS_DUE, BLOCK_BYTES);
    const bool opened =
        !incremental_is_copying() && pretenured_open(&mutator_self()->pretenured, false);
    stats.allocated_bytes += opened ? BLOCK_BYTES : 0;
    schedule_note_pretenured(opened ? BLOCK_BYTES : 0);
    runtime_leave();
    samples_count(opened ? BLOCK_BYTES : 0, request->entry);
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
