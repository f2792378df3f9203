/* Finalizers and disappearing links. The collector's share is in identity/. */
#include "layer.h"

#include <errno.h>
#include <limits.h>

enum { NESTED_CALLS_SKIPPED = 16 };

/* Brink takes a finalizer's data for a pointer, but Boehm's may be any word. So it goes in an
 * untyped object, with the program's function, and that object is the data that Brink sees. */
struct closure {
    GC_finalization_proc function;
    void *data;
};

static bool is_on_demand;
static GC_finalizer_notifier_proc notifier_hook;

static void call_closure(void *object, void *data)
{
    const struct closure *closure = data;
    closure->function(object, closure->data);
}

/* On success, `finalizer` has the earlier one. */
static bool try_swap(void *object, enum brink_impl_order order, struct closure *finalizer)
{
    struct brink_impl_finalizer wrapped = {NULL, NULL};
    if (finalizer->function != NULL) {
        struct closure *closure = brink_try_malloc(sizeof *closure);
        if (closure == NULL)
            return false;
        *closure = *finalizer;
        wrapped = (struct brink_impl_finalizer){call_closure, closure};
    }
    if (!brink_impl_swap_finalizer(object, order, &wrapped))
        return false;
    *finalizer = wrapped.function == call_closure
                     ? *(const struct closure *)wrapped.data
                     : (struct closure){wrapped.function, wrapped.data};
    return true;
}

/* A hook that returns memory has probably made room, so the attempt is repeated. */
static void swap(void *object, enum brink_impl_order order, struct closure finalizer,
                 GC_finalization_proc *old_finalizer, void **old_data)
{
    while (!try_swap(object, order, &finalizer))
        if (hooks_out_of_memory(sizeof finalizer) == NULL)
            return;
    if (old_finalizer != NULL)
        *old_finalizer = finalizer.function;
    if (old_data != NULL)
        *old_data = finalizer.data;
}

void GC_register_finalizer(void *object, GC_finalization_proc finalizer, void *data,
                           GC_finalization_proc *old_finalizer, void **old_data)
{
    swap(object, BRINK_IMPL_ORDERED, (struct closure){finalizer, data}, old_finalizer, old_data);
}

void GC_register_finalizer_ignore_self(void *object, GC_finalization_proc finalizer, void *data,
                                       GC_finalization_proc *old_finalizer, void **old_data)
{
    swap(object, BRINK_IMPL_ORDERED_BUT_FOR_SELF, (struct closure){finalizer, data}, old_finalizer,
         old_data);
}

void GC_register_finalizer_no_order(void *object, GC_finalization_proc finalizer, void *data,
                                    GC_finalization_proc *old_finalizer, void **old_data)
{
    swap(object, BRINK_IMPL_UNORDERED, (struct closure){finalizer, data}, old_finalizer, old_data);
}

void GC_set_finalize_on_demand(int on_demand)
{
    CHANGE_SETTING(is_on_demand, on_demand != 0);
}

int GC_get_finalize_on_demand(void)
{
    return SETTING(is_on_demand);
}

void GC_set_finalizer_notifier(GC_finalizer_notifier_proc notifier)
{
    CHANGE_SETTING(notifier_hook, notifier);
}

GC_finalizer_notifier_proc GC_get_finalizer_notifier(void)
{
    return SETTING(notifier_hook);
}

int GC_should_invoke_finalizers(void)
{
    return brink_impl_finalizers_are_ready();
}

int GC_invoke_finalizers(void)
{
    const size_t count = brink_run_finalizers();
    return count < INT_MAX ? (int)count : INT_MAX;
}

/* A finalizer that allocates leaves the rest to the loop that called it, or the stack would grow
 * with each collection. But that loop may have been left by longjmp, so it does so only so often.
 */
static void run_automatically(void)
{
    static THREAD_LOCAL unsigned calls_to_skip;
    if (calls_to_skip != 0) {
        calls_to_skip--;
        return;
    }
    calls_to_skip = NESTED_CALLS_SKIPPED;
    brink_run_finalizers();
    calls_to_skip = 0;
}

void finalizing_run_or_notify(void)
{
    if (!brink_impl_finalizers_are_ready())
        return;
    const GC_finalizer_notifier_proc notifier = GC_get_finalizer_notifier();
    if (!SETTING(is_on_demand))
        run_automatically();
    else if (notifier != NULL)
        notifier();
}

static int result_of(int error)
{
    return error == 0        ? GC_SUCCESS
           : error == EEXIST ? GC_DUPLICATE
           : error == ENOENT ? GC_NOT_FOUND
                             : GC_NO_MEMORY;
}

int GC_general_register_disappearing_link(void **link, const void *object)
{
    return result_of(brink_impl_link_add(BRINK_IMPL_SHORT_LINK, link, object));
}

int GC_register_long_link(void **link, const void *object)
{
    return result_of(brink_impl_link_add(BRINK_IMPL_LONG_LINK, link, object));
}

int GC_register_disappearing_link(void **link)
{
    return GC_general_register_disappearing_link(link, brink_base(link));
}

int GC_move_disappearing_link(void **link, void **to)
{
    return result_of(brink_impl_link_move(BRINK_IMPL_SHORT_LINK, link, to));
}

int GC_move_long_link(void **link, void **to)
{
    return result_of(brink_impl_link_move(BRINK_IMPL_LONG_LINK, link, to));
}

int GC_unregister_disappearing_link(void **link)
{
    return brink_impl_link_remove(BRINK_IMPL_SHORT_LINK, link) == 0;
}

int GC_unregister_long_link(void **link)
{
    return brink_impl_link_remove(BRINK_IMPL_LONG_LINK, link) == 0;
}
