/* Threads. A registered thread is one that is attached. */
#include "layer.h"

#include "brink/threads.h"

/* So that a static program does not get the dynamic loader for this alone. */
#pragma weak dlopen

void *GC_call_with_stack_base(GC_stack_base_func function, void *data)
{
    struct GC_stack_base base = {__builtin_frame_address(0)};
    return function(&base, data);
}

int GC_get_stack_base(struct GC_stack_base *base)
{
    pthread_attr_t attributes;
    void *lowest;
    size_t bytes;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return GC_UNIMPLEMENTED;
    pthread_attr_getstack(&attributes, &lowest, &bytes);
    pthread_attr_destroy(&attributes);
    base->mem_base = (char *)lowest + bytes;
    return GC_SUCCESS;
}

/* Any thread may register at any time. As under Boehm, the caller is registered from here on. */
void GC_allow_register_threads(void)
{
    GC_init();
}

int GC_register_my_thread(const struct GC_stack_base *base)
{
    (void)base;
    if (brink_impl_thread_is_attached())
        return GC_DUPLICATE;
    /* Few programs look at the result, and an unregistered thread's objects would be freed. */
    brink_impl_attach_or_fail();
    return GC_SUCCESS;
}

int GC_unregister_my_thread(void)
{
    brink_thread_detach();
    return GC_SUCCESS;
}

int GC_thread_is_registered(void)
{
    return brink_impl_thread_is_attached();
}

/* The signal is chosen when the first thread attaches. */
int GC_get_suspend_signal(void)
{
    if (brink_impl_stop_signal() == 0)
        GC_init();
    return brink_impl_stop_signal();
}

void *GC_do_blocking(GC_fn_type function, void *data)
{
    return brink_call_blocking(function, data);
}

static void let_go(pthread_mutex_t *const *lock)
{
    brink_impl_hold_collections(false);
    pthread_mutex_unlock(*lock);
}

/* Brink's own lock would not do, as the function may call GC_base or GC_size. */
void *GC_call_with_alloc_lock(GC_fn_type function, void *data)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    brink_impl_hold_collections(true);
    __attribute__((cleanup(let_go), unused)) pthread_mutex_t *const held = &lock;
    return function(data);
}

int GC_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                      void *(*function)(void *argument), void *argument)
{
    return brink_thread_create(thread, attributes, function, argument);
}

int GC_pthread_join(pthread_t thread, void **result)
{
    return brink_thread_join(thread, result);
}

int GC_pthread_detach(pthread_t thread)
{
    return brink_thread_set_detached(thread);
}

int GC_pthread_cancel(pthread_t thread)
{
    return pthread_cancel(thread);
}

void GC_pthread_exit(void *result)
{
    brink_thread_exit(result);
}

void *GC_dlopen(const char *path, int flags)
{
    return dlopen != NULL ? dlopen(path, flags) : NULL;
}

int GC_pthread_sigmask(int how, const sigset_t *set, sigset_t *before)
{
    if (set == NULL || how == SIG_UNBLOCK)
        return pthread_sigmask(how, set, before);
    sigset_t allowed = *set;
    if (brink_impl_stop_signal() != 0)
        sigdelset(&allowed, brink_impl_stop_signal());
    if (brink_impl_handles_faults())
        sigdelset(&allowed, SIGSEGV);
    return pthread_sigmask(how, &allowed, before);
}
