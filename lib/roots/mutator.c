#include "roots/mutator.h"

#include "heap/pretenured.h"
#include "heap/remembered.h"
#include "heap/runway.h"
#include "roots/derived.h"
#include "roots/modules.h"
#include "roots/ranges.h"
#include "trap/pages.h"
#include "trap/tools.h"

/* An earlier SIGSEGV handler runs on the signal stack too, and may expect room. */
#define SIGNAL_STACK_BYTES (256 * KIB)
#define MAX_STORE_BUFFER_BYTES (64 * KIB)
#define RECORD_AND_SIGNAL_BYTES (MUTATOR_BYTES - MAX_STORE_BUFFER_BYTES)

#define DETACHED                                                                \
    {                                                                           \
        .next = DORMANT_ADDRESS, .store_next = DORMANT_ADDRESS, .young_base = 1 \
    }

THREAD_LOCAL struct brink_impl_thread brink_impl_thread = DETACHED;
size_t mutators_old_run_bytes;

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

void mutator_set_barrier(struct mutator *mutator)
{
    mutator->fast->value_mask = arena.records_all_stores ? 0 : nursery.mask;
}

bool mutator_attach(const struct brink_stack *stack, int stop_signal)
{
    struct mutator *self = map_mutator();
    if (self == NULL)
        return false;
    self->fast = &brink_impl_thread;
    self->stack = *stack;
    self->tls_anchor = thread_locals_anchor();
    self->fake_stack = tools_fake_stack();
    self->safe_stack = safe_stack_of_thread();
    brink_impl_thread = (struct brink_impl_thread){.next = DORMANT_ADDRESS,
                                                   .store_next = self->stores.start,
                                                   .store_limit = self->stores.end,
                                                   .young_mask = nursery.mask,
                                                   .young_base = nursery.base};
    mutator_set_barrier(self);
    fault_prepare_thread(self->signal_stack);
    world_join(&self->world, stop_signal);
    return true;
}

void mutator_detach(void)
{
    struct mutator *self = mutator_self();
    mutator_flush_stores(self);
    mutator_retire_run(self);
    mutator_close_old_blocks(self);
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

static void set_room(struct mutator *mutator, struct range room, uintptr_t probe_offset)
{
    mutator->fast->next = room.start;
    mutator->fast->limit = room.end;
    mutator->fast->probe_offset = probe_offset;
}

static void make_dormant(struct mutator *mutator, uintptr_t bias)
{
    mutator->bias = bias;
    set_room(mutator, (struct range){DORMANT_ADDRESS, 0}, 0);
}

/* A probe that read a fresh page would have the kernel map its page of zeros there. The store that
 * follows would then fault again, and interrupt every processor that runs one of our threads. */
static uintptr_t probe_offset_in(const struct segment *segment)
{
    const bool uses_own_guard = segment->limit == segment_guard(segment) && !segment->is_fresh;
    return uses_own_guard ? 0 : runway_offset(segment->limit);
}

void mutator_use_run(struct mutator *mutator, struct segment *segment, uintptr_t from, bool counted)
{
    mutator->segment = segment;
    mutator->bias = 0;
    if (counted)
        make_dormant(mutator, from - DORMANT_ADDRESS);
    else
        set_room(mutator, (struct range){from, segment->limit}, probe_offset_in(segment));
}

static void sync_run(struct mutator *mutator)
{
    const uintptr_t end = mutator_run_end(mutator);
    if (mutator->segment != NULL) {
        mutator->segment->run.end = end;
    } else if (mutator->has_old_run) {
        mutators_old_run_bytes += end - mutator->pretenured.next;
        mutator->pretenured.next = end;
    }
}

void mutator_use_old_run(struct mutator *mutator)
{
    const struct destination *block = &mutator->pretenured;
    if (mutator->has_old_run)
        sync_run(mutator);
    mutator->has_old_run = true;
    set_room(mutator, (struct range){block->next, block->limit}, runway_offset(block->limit));
}

void mutator_shorten_run(struct mutator *mutator, size_t bytes)
{
    const struct range room = {mutator->fast->next, mutator->fast->next + bytes};
    if (room.end < mutator->fast->limit)
        set_room(mutator, room, runway_offset(room.end));
}

void mutator_retire_run(struct mutator *mutator)
{
    sync_run(mutator);
    if (mutator->segment != NULL)
        mutator->segment->is_owned = false;
    if (mutator->has_old_run)
        pretenured_close(&mutator->pretenured);
    mutator->newest = NULL;
    mutator->segment = NULL;
    mutator->has_old_run = false;
    make_dormant(mutator, 0);
}

bool mutator_fill_untyped(struct mutator *self, size_t class, size_t most)
{
    const size_t bytes = untyped_fill(&self->untyped[class], most);
    __atomic_store_n(&self->uncounted_bytes, self->uncounted_bytes + bytes, __ATOMIC_RELAXED);
    self->uncounted_ambiguous_bytes += class < UNTYPED_SIZES ? bytes : 0;
    return bytes != 0;
}

void mutator_close_old_blocks(struct mutator *mutator)
{
    if (!mutator->has_old_run)
        pretenured_close(&mutator->pretenured);
    mutator->fixed = (struct destination){0, 0};
    untyped_close(mutator->untyped);
}

void mutators_sync(void)
{
    FOR_EACH_THREAD (mutator) {
        sync_run(mutator);
        pretenured_sync(&mutator->pretenured);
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
        }
    }
}

void mutator_each_stack(struct mutator *mutator, stack_fn visit, void *data)
{
    stacks_each_of_thread(&mutator->world, &mutator->stack, visit, data);
    const struct range unsafe = safe_stack_in_use(&mutator->safe_stack);
    if (range_bytes(unsafe) != 0)
        visit(unsafe, NULL, data);
}

static void scan_stack(struct range used, struct memo *memo, void *scan)
{
    memo_scan(scan, used, memo);
}

static void scan_registers(struct range saved, void *scan)
{
    memo_scan(scan, saved, NULL);
}

void mutator_scan_locals(struct mutator *mutator, struct ambiguous_scan *scan)
{
    if (mutator->world.fault != NULL)
        fault_each_register(mutator->world.fault, scan_registers, scan);
    scan->fake_stack = mutator->fake_stack;
    mutator_each_stack(mutator, scan_stack, scan);
    scan->fake_stack = NULL;
    mutator_each_context(mutator, derived_scan, scan);
}

struct context_search {
    const void *known;
    context_fn visit;
    void *data;
};

static void search_stack(struct range used, struct memo *unused, void *data)
{
    (void)unused;
    const struct context_search *search = data;
    for (uintptr_t at = used.start; (at = arch_find_context(at, used.end)) != 0; at++)
        if ((const void *)at != search->known)
            search->visit((const void *)at, search->data);
}

/* Handlers may not call Brink, so a thread that was not interrupted is in none. */
void mutator_each_context(struct mutator *mutator, context_fn visit, void *data)
{
    const struct world_thread *thread = &mutator->world;
    if (!thread->interrupted)
        return;
    struct context_search search = {
        thread->fault != NULL ? thread->fault->context : thread->context, visit, data};
    if (search.known != NULL)
        visit(search.known, data);
    if (!tools_in_valgrind())
        stacks_each_of_thread(thread, &mutator->stack, search_stack, &search);
}

void mutators_scan_locals(struct ambiguous_scan *scan)
{
    stacks_begin_round();
    FOR_EACH_THREAD (mutator)
        if (mutator->world.id != 0)
            mutator_scan_locals(mutator, scan);
    stacks_each_unvisited(scan_stack, scan);
}

void mutators_scan(struct ambiguous_scan *scan)
{
    FOR_EACH_THREAD (mutator)
        if (mutator->world.id != 0)
            modules_scan_thread_locals(scan, mutator->tls_anchor);
    mutators_scan_locals(scan);
    modules_scan_globals(scan);
    ranges_scan(scan);
}
