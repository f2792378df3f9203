/* The functions of brink/gc_support.h for roots, links and threads. They check their arguments, and
 * say what is wrong with them in Boehm's terms. */
#include "brink/gc_support.h"

#include "heap/old.h"
#include "identity/links.h"
#include "roots/all_modules.h"
#include "roots/ranges.h"
#include "roots/registry.h"
#include "runtime/enter.h"
#include "runtime/out_of_memory.h"
#include "trap/report.h"

/* No two areas start at one address. One that is lengthened gets a further range, so that the first
 * need not be given up before there is room for the second. The detail counts its ranges. */
static struct registry areas NOT_A_ROOT;

static bool is_in_heap(uintptr_t address)
{
    return is_young(address) || arena_holds(address);
}

void brink_impl_scan_all_modules(void)
{
    KEEP_ERRNO;
    if (!all_modules_start())
        fatal("out of memory: malloc refused room for a module's description");
}

/* False without memory. */
static bool add_area(struct range range)
{
    /* Such memory may be unmapped once its object has died. */
    if (is_in_heap(range.start))
        fatal("GC_add_roots was given %p, which is in the heap; use GC_MALLOC_UNCOLLECTABLE",
              (void *)range.start);
    struct registered *known = registry_at(&areas, registry_find(&areas, range.start));
    if (known != NULL && known->range.start == range.start) {
        if (range.end <= known->range.end)
            return true;
        if (ranges_add(range) != 0)
            return false;
        known->range = range;
        known->detail++;
        return true;
    }
    if (ranges_add(range) != 0)
        return false;
    if (registry_add(&areas, (struct registered){range, 1}))
        return true;
    ranges_remove(range.start);
    return false;
}

void brink_impl_area_add(void *start, void *end)
{
    const struct range range = {align_up((uintptr_t)start, WORD_BYTES),
                                align_down((uintptr_t)end, WORD_BYTES)};
    if (range.start >= range.end)
        return;
    KEEP_ERRNO;
    runtime_enter();
    for (struct effort effort = {0}; !add_area(range);)
        effort_insist(&effort);
    runtime_leave();
}

void brink_impl_area_remove(void *start, void *end)
{
    KEEP_ERRNO;
    runtime_lock();
    struct position at = registry_find(&areas, (uintptr_t)start);
    for (const struct registered *area;
         (area = registry_at(&areas, at)) != NULL && area->range.start < (uintptr_t)end;) {
        const bool is_inside = area->range.end <= (uintptr_t)end;
        for (size_t i = 0; is_inside && i < area->detail; i++)
            ranges_remove(area->range.start);
        at = is_inside ? registry_remove(&areas, at) : registry_next(&areas, at);
    }
    runtime_unlock();
}

bool brink_impl_is_pointer_free(const void *object)
{
    return is_young((uintptr_t)object) || !header_is_ambiguous(old_header(object));
}

static void check_untyped(const void *p)
{
    if (is_in_heap((uintptr_t)p) && links_untyped_at((uintptr_t)p) == NULL)
        fatal("a disappearing link involves %p, which is in no untyped object; for an object of a "
              "declared type use brink_weak_new",
              p);
}

static void check_link(void **link)
{
    if (link == NULL || (uintptr_t)link % WORD_BYTES != 0)
        fatal("a disappearing link cannot be at %p, which is not an aligned address", (void *)link);
    check_untyped(link);
}

static int add_link(enum brink_impl_link_kind kind, uintptr_t link, uintptr_t object)
{
    for (struct effort effort = {0}; !links_add(kind, link, object);)
        if (!effort_make_room(&effort))
            return ENOMEM;
    return 0;
}

int brink_impl_link_add(enum brink_impl_link_kind kind, void **link, const void *object)
{
    KEEP_ERRNO;
    runtime_enter();
    check_link(link);
    check_untyped(object);
    uintptr_t *known = links_find(kind, (uintptr_t)link);
    if (known != NULL)
        *known = (uintptr_t)object;
    const int result = known != NULL ? EEXIST : add_link(kind, (uintptr_t)link, (uintptr_t)object);
    runtime_leave();
    BRINK_KEEP_ALIVE(link);
    BRINK_KEEP_ALIVE(object);
    return result;
}

/* The removal leaves room for the addition. */
static int move_link(enum brink_impl_link_kind kind, uintptr_t link, uintptr_t to)
{
    const uintptr_t *known = links_find(kind, link);
    if (known == NULL)
        return ENOENT;
    if (to != link && links_find(kind, to) != NULL)
        return EEXIST;
    const uintptr_t object = *known;
    links_remove(kind, link);
    return links_add(kind, to, object) ? 0 : ENOMEM;
}

int brink_impl_link_move(enum brink_impl_link_kind kind, void **link, void **to)
{
    KEEP_ERRNO;
    runtime_lock();
    check_link(to);
    const int result = move_link(kind, (uintptr_t)link, (uintptr_t)to);
    runtime_unlock();
    return result;
}

int brink_impl_link_remove(enum brink_impl_link_kind kind, void **link)
{
    KEEP_ERRNO;
    runtime_lock();
    const bool is_known = links_find(kind, (uintptr_t)link) != NULL;
    if (is_known)
        links_remove(kind, (uintptr_t)link);
    runtime_unlock();
    return is_known ? 0 : ENOENT;
}

void brink_impl_attach_or_fail(void)
{
    runtime_enter();
    runtime_leave();
}

bool brink_impl_thread_is_attached(void)
{
    return mutator_self() != NULL;
}

int brink_impl_stop_signal(void)
{
    return __atomic_load_n(&world.signal_number, __ATOMIC_RELAXED);
}

bool brink_impl_handles_faults(void)
{
    return fault_is_installed();
}
