#include "roots/mutator.h"

#include "heap/fresh.h"
#include "heap/remembered.h"
#include "heap/young.h"
#include "roots/modules.h"
#include "trap/pages.h"
#include "trap/tools.h"

/* An earlier SIGSEGV handler runs on the signal stack too, and may expect room. */
#define SIGNAL_STACK_BYTES (256 * KIB)
#define MAX_STORE_BUFFER_BYTES (64 * KIB)
#define RECORD_AND_SIGNAL_BYTES (MUTATOR_BYTES - MAX_STORE_BUFFER_BYTES)

#define DETACHED                                                                \
    {                                                                           \
        .next = DORMANT_ADDRESS, .store_next = DORMANT_ADDRESS, .young_slot = 1 \
    }

__thread struct brink_impl_thread brink_impl_thread __attribute__((tls_model("initial-exec"))) =
    DETACHED;

/* One mapping: the signal stack, the record, the store buffer and its guard. */
static struct mutator *map_mutator(void)
{
    const size_t store_bytes =
        align_up(smaller(MAX_STORE_BUFFER_BYTES, commit.limit / 512), pages_size());
    const size_t touched = RECORD_AND_SIGNAL_BYTES + store_bytes;
    const size_t record_bytes = align_up(sizeof(struct mutator), pages_size());
    const size_t bytes = SIGNAL_STACK_BYTES + record_bytes + store_bytes + pages_size();
    const uintptr_t start = (uintptr_t)commit_map(bytes, touched);
    if (start == 0)
        return NULL;
    const uintptr_t guard = start + bytes - pages_size();
    if (!pages_guard(guard, pages_size())) {
        commit_unmap((void *)start, bytes, touched);
        return NULL;
    }
    struct mutator *mutator = (struct mutator *)(start + SIGNAL_STACK_BYTES);
    mutator->mapping = (struct range){start, start + bytes};
    mutator->signal_stack = (struct range){start, start + SIGNAL_STACK_BYTES};
    mutator->stores = (struct range){guard - store_bytes, guard};
    mutator->stores_drained = mutator->stores.start;
    return mutator;
}

bool mutator_attach(const struct brink_stack *stack, int stop_signal)
{
    struct mutator *self = map_mutator();
    if (self == NULL)
        return false;
    self->fast = &brink_impl_thread;
    self->stack = *stack;
    self->tls_anchor = modules_thread_anchor();
    self->fake_stack = tools_fake_stack();
    brink_impl_thread = (struct brink_impl_thread){.next = DORMANT_ADDRESS,
                                                   .store_next = self->stores.start,
                                                   .store_limit = self->stores.end,
                                                   .young_mask = nursery.mask,
                                                   .young_slot = nursery.base,
                                                   .young_value = nursery.base};
    fault_prepare_thread(self->signal_stack);
    world_join(&self->world, stop_signal);
    return true;
}

void mutator_detach(void)
{
    struct mutator *self = mutator_self();
    mutator_flush_stores(self);
    mutator_retire_run(self);
    fresh_close(&self->fresh);
    buffer_free(&self->stack.memo.copy);
    world_leave(&self->world);
    brink_impl_thread = (struct brink_impl_thread)DETACHED;
    fault_release_thread(self->signal_stack);
    commit_unmap((void *)self->mapping.start, range_bytes(self->mapping),
                 RECORD_AND_SIGNAL_BYTES + range_bytes(self->stores));
}

void mutators_after_fork(void)
{
    FOR_EACH_THREAD (mutator) {
        if (mutator == mutator_self() || mutator->world.id == 0)
            continue;
        mutator->fast_at_fork = *mutator->fast;
        mutator->fast = &mutator->fast_at_fork;
        mutator->world.interrupted = true;
        mutator->world.context = NULL;
        /* It may have been between a store and the note of it. */
        remembered.is_incomplete = true;
    }
    world_after_fork();
}

void mutator_use_run(struct mutator *mutator, struct segment *segment, uintptr_t from, bool counted)
{
    mutator->segment = segment;
    mutator->bias = counted ? from - DORMANT_ADDRESS : 0;
    mutator->fast->next = from - mutator->bias;
    mutator->fast->limit = counted ? 0 : segment->guard;
}

void mutator_retire_run(struct mutator *mutator)
{
    struct segment *segment = mutator->segment;
    if (segment == NULL)
        return;
    segment->run.end = mutator_run_end(mutator);
    segment->is_owned = false;
    segment->unfinished = NULL;
    mutator->segment = NULL;
    mutator->bias = 0;
    mutator->fast->next = DORMANT_ADDRESS;
    mutator->fast->limit = 0;
}

void mutators_sync(void)
{
    FOR_EACH_THREAD (mutator) {
        if (mutator->segment != NULL)
            mutator->segment->run.end = mutator_run_end(mutator);
        fresh_sync(&mutator->fresh);
    }
}

static void drain_stores(struct mutator *mutator)
{
    remembered_add_entries((struct range){mutator->stores_drained, mutator->fast->store_next});
    mutator->stores_drained = mutator->fast->store_next;
}

void mutator_flush_stores(struct mutator *self)
{
    world_critical_begin();
    lock_take(&remembered.lock);
    drain_stores(self);
    self->stores_drained = self->fast->store_next = self->stores.start;
    lock_drop(&remembered.lock);
    world_critical_end();
}

void mutators_prepare_collection(void)
{
    mutators_sync();
    FOR_EACH_THREAD (mutator) {
        drain_stores(mutator);
        if (!mutator->world.interrupted) {
            mutator->stores_drained = mutator->fast->store_next = mutator->stores.start;
            mutator_retire_run(mutator);
        } else if (mutator->segment != NULL) {
            mutator->segment->unfinished = young_newest(mutator->segment);
        }
    }
}

static void scan_unfinished(struct ambiguous_scan *scan, const struct object *object)
{
    if (object == NULL)
        return;
    scan->consider((struct ambiguous_word){address_of(object), address_of(object), false});
    if (header_has_pointers(*own_header(object)))
        memo_scan(scan, object_range(object, *own_header(object)), NULL);
}

void mutators_scan(struct ambiguous_scan *scan)
{
    FOR_EACH_THREAD (mutator) {
        if (mutator->segment != NULL)
            scan_unfinished(scan, mutator->segment->unfinished);
        if (mutator->world.id == 0)
            continue;
        modules_scan_thread_locals(scan, mutator->tls_anchor);
        scan->fake_stack = mutator->fake_stack;
        stacks_scan_thread(scan, &mutator->world, &mutator->stack);
        scan->fake_stack = NULL;
    }
    stacks_scan_coroutines(scan);
    modules_scan_globals(scan);
}
