/*
 * The interface's functions for what a program attaches to an object: pins, an identity hash and a
 * finalizer. The maps themselves are in identity/.
 */
#include "heap/unmoving.h"
#include "identity/finalizers.h"
#include "identity/identity.h"
#include "identity/links.h"
#include "incremental/incremental.h"
#include "runtime/enter.h"
#include "runtime/external.h"
#include "runtime/out_of_memory.h"
#include "trap/report.h"

static uintptr_t untagged(const void *p)
{
    return (uintptr_t)p & (ADDRESS_MASK | (WORD_BYTES - 1));
}

static bool is_in_heap(const void *p)
{
    return is_young(untagged(p)) ||
           (arena_spans(untagged(p)) && block_of(untagged(p))->kind != BLOCK_FOREIGN);
}

/* Needs the lock. `p` is in the heap, and may be interior. */
static struct object *locate(struct object_map *likely, const void *p, const char *caller)
{
    const uintptr_t address = untagged(p);
    if (likely != NULL && object_map_find(likely, object_at(address)) != NULL)
        return object_at(address);
    mutators_sync();
    if (!is_young(address) && block_of(address)->is_protected)
        incremental_open_block(block_of(address));
    struct object *object = is_young(address) ? young_find(address) : old_find(address);
    if (object == NULL)
        fatal("%s was given %p, which is in no live object; the pointer may have been kept where "
              "Brink could not see it",
              caller, p);
    return object;
}

static struct entry *entry_for(struct object_map *map, const void *p, const char *caller)
{
    struct entry *entry = object_map_find(map, object_at(untagged(p)));
    for (struct effort effort = {0}; entry == NULL;) {
        entry = object_map_find_or_add(map, locate(NULL, p, caller));
        if (entry == NULL)
            effort_insist(&effort);
    }
    BRINK_KEEP_ALIVE(p);
    return entry;
}

static void count_pin(struct entry *entry)
{
    struct object *object = slot_object(&entry->object);
    if (entry->value++ == 0 && !is_young(address_of(object))) {
        if (block_of(address_of(object))->kind == BLOCK_FIXED)
            fixed_prefix(object)->is_promised_fixed = true;
        if (incremental_is_copying())
            incremental_keep_open(object);
    }
}

void brink_pin(const void *p)
{
    if (!is_in_heap(p))
        return;
    KEEP_ERRNO;
    runtime_enter();
    count_pin(entry_for(&identity.pins, p, "brink_pin"));
    runtime_leave();
}

bool brink_impl_try_pin(const void *p)
{
    KEEP_ERRNO;
    runtime_enter();
    struct entry *entry;
    struct effort effort = {0};
    do
        entry = object_map_find_or_add(&identity.pins, locate(NULL, p, "brink_pin"));
    while (entry == NULL && effort_make_room(&effort));
    if (entry != NULL)
        count_pin(entry);
    runtime_leave();
    BRINK_KEEP_ALIVE(p);
    return entry != NULL;
}

bool brink_impl_is_pinned(const void *object)
{
    runtime_lock();
    const struct entry *entry = object_map_find(&identity.pins, object);
    const bool is_pinned = entry != NULL && entry->value != 0;
    runtime_unlock();
    return is_pinned;
}

void brink_unpin(const void *p)
{
    if (!is_in_heap(p))
        return;
    KEEP_ERRNO;
    runtime_enter();
    struct entry *entry = object_map_find(&identity.pins, locate(&identity.pins, p, "brink_unpin"));
    if (entry == NULL || entry->value == 0)
        fatal("brink_unpin was given %p, which is not pinned", p);
    entry->value--;
    runtime_leave();
}

/* 0 if the object has none yet. Nothing here can be cancelled or make a system call, so the bare
 * lock will do. */
static uint64_t known_hash(const void *p)
{
    runtime_check_caller();
    world_lock();
    const struct entry *entry = object_map_find(&identity.hashes, object_at(untagged(p)));
    const uint64_t hash = entry != NULL ? entry->value : 0;
    lock_drop(&world.lock);
    return hash;
}

/* Hashes come from a counter. Addresses would not do, as the nursery uses the same ones again. */
uint64_t brink_hash(const void *p)
{
    static uint64_t issued;
    if (!is_in_heap(p))
        return bits_mix((uintptr_t)p);
    const uint64_t known = mutator_self() != NULL ? known_hash(p) : 0;
    if (known != 0)
        return known;
    KEEP_ERRNO;
    runtime_enter();
    struct entry *entry = entry_for(&identity.hashes, p, "brink_hash");
    if (entry->value == 0)
        entry->value = bits_mix(++issued | (uint64_t)1 << 63);
    const uint64_t hash = entry->value;
    runtime_leave();
    return hash;
}

void brink_finalize(void *p, void (*fn)(void *p, void *data), void *data)
{
    KEEP_ERRNO;
    runtime_enter();
    if (!is_in_heap(p) || locate(&finalizers, p, "brink_finalize") != p)
        fatal("brink_finalize was given %p, which is not the start of a Brink object", p);
    if (is_in_heap(data) && !is_unmoving(untagged(data)) &&
        locate(NULL, data, "brink_finalize") != slot_object(&(struct slot){(uintptr_t)data}))
        fatal("brink_finalize was given the data %p, which points inside a Brink object", data);
    for (struct effort effort = {0}; !finalizers_set(p, (uintptr_t)fn, (uintptr_t)data);)
        effort_insist(&effort);
    external_collect_if_due();
    BRINK_KEEP_ALIVE(p);
    runtime_leave();
}

/* Needs the lock. Only an object that cannot move may be traced through before it is revived. */
static void check_finalizable(void *object, enum brink_impl_order order)
{
    if (locate(&finalizers, object, "GC_register_finalizer") != object)
        fatal("GC_register_finalizer was given %p, which is not the start of a Brink object",
              object);
    if (order != BRINK_IMPL_UNORDERED && links_untyped_at((uintptr_t)object) == NULL)
        fatal("the object at %p has a declared type, so its finalizer cannot be ordered; use "
              "GC_REGISTER_FINALIZER_NO_ORDER",
              object);
}

/* Needs the lock, and may collect. */
static bool swap_finalizer(void *object, enum brink_impl_order order,
                           struct brink_impl_finalizer *finalizer)
{
    check_finalizable(object, finalizer->function != NULL ? order : BRINK_IMPL_UNORDERED);
    const struct brink_impl_finalizer earlier = finalizers_get(object);
    for (struct effort effort = {0};
         !finalizers_set(object, (uintptr_t)finalizer->function, (uintptr_t)finalizer->data);)
        if (!effort_make_room(&effort))
            return false;
    if (finalizer->function != NULL)
        finalizers_set_order(object, order);
    *finalizer = earlier;
    return true;
}

bool brink_impl_swap_finalizer(void *object, enum brink_impl_order order,
                               struct brink_impl_finalizer *finalizer)
{
    if (!is_in_heap(object)) {
        *finalizer = (struct brink_impl_finalizer){NULL, NULL};
        return true;
    }
    KEEP_ERRNO;
    runtime_enter();
    const bool is_set = swap_finalizer(object, order, finalizer);
    external_collect_if_due();
    BRINK_KEEP_ALIVE(object);
    runtime_leave();
    return is_set;
}

bool brink_impl_finalizers_are_ready(void)
{
    runtime_lock();
    const bool are_ready = finalizers_are_ready();
    runtime_unlock();
    return are_ready;
}

size_t brink_run_finalizers(void)
{
    for (size_t count = 0;; count++) {
        struct brink_impl_finalizer finalizer;
        void *object;
        runtime_enter();
        const bool is_ready = finalizers_take_ready(&finalizer, &object);
        runtime_unlock();
        if (!is_ready)
            return count;
        finalizer.function(object, finalizer.data);
    }
}
