/*
 * The interface of the Boehm collector, on Brink. Brink's page boehm.md says what is covered, and
 * where it differs. What is not covered is not declared.
 *
 * This file is C89 and C++98 with GNU extensions. It may be included before or after brink.h, or
 * without it. Names with brink_impl_ or BRINK_IMPL_ serve the macros here and are not for programs.
 */
#ifndef GC_H
#define GC_H

#ifdef GC_DEBUG
#error "brink: gc.h has no GC_DEBUG allocator; build without it, and try BRINK_OPTIONS=verify=1"
#endif

#include <stddef.h>

#if !defined(GC_THREADS) && (defined(GC_PTHREADS) || defined(GC_LINUX_THREADS))
#define GC_THREADS
#endif

#ifdef GC_THREADS
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#endif

#if defined(BRINK_SITES) && !defined(BRINK_IMPL_LIBRARY)
#include <brink/abi.h>
#endif

/* Tells this header from Boehm's. */
#define BRINK_GC 1

/* The release whose interface this follows. */
#define GC_VERSION_MAJOR 8
#define GC_VERSION_MINOR 2
#define GC_VERSION_MICRO 0

#define GC_API extern
#define GC_CALL
#define GC_CALLBACK

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef unsigned long GC_word;
typedef long GC_signed_word;
typedef void *GC_PTR;

/* Results. */
#define GC_SUCCESS 0
#define GC_DUPLICATE 1
#define GC_NO_MEMORY 2
#define GC_UNIMPLEMENTED 3
#define GC_NOT_FOUND 4

/* ---- Starting. It is optional, and only registers the calling thread. ---- */

void GC_init(void);
int GC_is_init_called(void);
unsigned GC_get_version(void);

#ifdef GC_MAXIMUM_HEAP_SIZE
#define BRINK_IMPL_GC_LIMIT GC_set_max_heap_size(GC_MAXIMUM_HEAP_SIZE);
#else
#define BRINK_IMPL_GC_LIMIT
#endif

#ifdef GC_IGNORE_WARN
#define BRINK_IMPL_GC_QUIET GC_set_warn_proc(GC_ignore_warn_proc);
#else
#define BRINK_IMPL_GC_QUIET
#endif

/* A block, because some programs put no semicolon after it. */
#define GC_INIT()                                          \
    {                                                      \
        BRINK_IMPL_GC_LIMIT BRINK_IMPL_GC_QUIET GC_init(); \
    }

/* ---- Allocating. An atomic object holds no pointers, and is not zeroed. An uncollectable one
 * lasts until it is freed. Without memory, each returns what the out-of-memory hook does. ---- */

void *GC_malloc(size_t bytes);
void *GC_malloc_atomic(size_t bytes);
void *GC_malloc_uncollectable(size_t bytes);
void *GC_malloc_atomic_uncollectable(size_t bytes);
void *GC_malloc_ignore_off_page(size_t bytes);
void *GC_malloc_atomic_ignore_off_page(size_t bytes);
void *GC_memalign(size_t alignment, size_t bytes);
int GC_posix_memalign(void **result, size_t alignment, size_t bytes);
char *GC_strdup(const char *text);
char *GC_strndup(const char *text, size_t most);
void *GC_realloc(void *object, size_t bytes);
void GC_free(void *object);

/* A list of new objects, each with the next in its first word. */
void *GC_malloc_many(size_t bytes);
#define GC_NEXT(object) (*(void **)(object))

#define GC_MALLOC(bytes) GC_malloc(bytes)
#define GC_MALLOC_ATOMIC(bytes) GC_malloc_atomic(bytes)
#define GC_MALLOC_UNCOLLECTABLE(bytes) GC_malloc_uncollectable(bytes)
#define GC_MALLOC_ATOMIC_UNCOLLECTABLE(bytes) GC_malloc_atomic_uncollectable(bytes)
#define GC_MALLOC_IGNORE_OFF_PAGE(bytes) GC_malloc(bytes)
#define GC_MALLOC_ATOMIC_IGNORE_OFF_PAGE(bytes) GC_malloc_atomic(bytes)
#define GC_STRDUP(text) GC_strdup(text)
#define GC_STRNDUP(text, most) GC_strndup(text, most)
#define GC_REALLOC(object, bytes) GC_realloc(object, bytes)
#define GC_FREE(object) GC_free(object)
#define GC_NEW(T) ((T *)GC_MALLOC(sizeof(T)))
#define GC_NEW_ATOMIC(T) ((T *)GC_MALLOC_ATOMIC(sizeof(T)))
#define GC_NEW_UNCOLLECTABLE(T) ((T *)GC_MALLOC_UNCOLLECTABLE(sizeof(T)))

/* The start of the object that `p` points into, or NULL. */
void *GC_base(void *p);
int GC_is_heap_ptr(const void *p);
void GC_set_all_interior_pointers(int are_needed);
int GC_get_all_interior_pointers(void);
size_t GC_size(const void *object);

/* ---- Roots. `end` is one past the last byte. ---- */

void GC_add_roots(void *start, void *end);

/* Removes each range that was added and lies wholly between the two. */
void GC_remove_roots(void *start, void *end);
void GC_exclude_static_roots(void *start, void *end);

#define GC_reachable_here(p) __asm__ __volatile__("" : : "g"(p) : "memory")

/* ---- Collecting. ---- */

void GC_gcollect(void);
void GC_gcollect_and_unmap(void);
int GC_collect_a_little(void);

/* Counted. Meanwhile the heap grows, and GC_gcollect does nothing. */
void GC_disable(void);
void GC_enable(void);
int GC_is_disabled(void);

/* 0 is no limit. */
void GC_set_max_heap_size(GC_word bytes);

/* A larger one means more collections and a smaller heap. */
void GC_set_free_space_divisor(GC_word divisor);
GC_word GC_get_free_space_divisor(void);

/* ---- Requests that Brink meets without being asked. ---- */

void GC_register_displacement(size_t offset);
void GC_set_java_finalization(int is_needed);
void GC_set_handle_fork(int is_needed);
void GC_set_max_retries(GC_word count);
#define GC_REGISTER_DISPLACEMENT(offset) GC_register_displacement(offset)

/* ---- Requests that a collector may decline, and Brink does. ---- */

int GC_expand_hp(size_t bytes);
void GC_enable_incremental(void);
int GC_is_incremental_mode(void);

/* ---- Statistics. ---- */

GC_word GC_get_gc_no(void);
size_t GC_get_heap_size(void);
size_t GC_get_free_bytes(void);
size_t GC_get_unmapped_bytes(void);
size_t GC_get_bytes_since_gc(void);
size_t GC_get_total_bytes(void);
size_t GC_get_memory_use(void);

/* Any of these may be NULL. */
void GC_get_heap_usage_safe(GC_word *heap_size, GC_word *free_bytes, GC_word *unmapped_bytes,
                            GC_word *bytes_since_gc, GC_word *total_bytes);

/* ---- Hooks. ---- */

/* What it returns is the result of the allocation that failed. */
typedef void *(*GC_oom_func)(size_t bytes);
void GC_set_oom_fn(GC_oom_func hook);
GC_oom_func GC_get_oom_fn(void);

/* `format` is for printf, and takes the one argument. */
typedef void (*GC_warn_proc)(char *format, GC_word argument);
void GC_set_warn_proc(GC_warn_proc hook);
GC_warn_proc GC_get_warn_proc(void);
void GC_ignore_warn_proc(char *format, GC_word argument);

/* ---- Finalizers. Each call replaces the object's finalizer, or with NULL removes it, and stores
 * the earlier one where the last two arguments are not NULL. `data` is a root until it has run.
 * ---- */

typedef void (*GC_finalization_proc)(void *object, void *data);

/* What the object points at is finalized only in a later collection, so a ring never is. */
void GC_register_finalizer(void *object, GC_finalization_proc finalizer, void *data,
                           GC_finalization_proc *old_finalizer, void **old_data);

/* The same, but the object's pointers into itself make no ring. */
void GC_register_finalizer_ignore_self(void *object, GC_finalization_proc finalizer, void *data,
                                       GC_finalization_proc *old_finalizer, void **old_data);

/* This object delays no other's finalizer. */
void GC_register_finalizer_no_order(void *object, GC_finalization_proc finalizer, void *data,
                                    GC_finalization_proc *old_finalizer, void **old_data);

#define GC_REGISTER_FINALIZER GC_register_finalizer
#define GC_REGISTER_FINALIZER_IGNORE_SELF GC_register_finalizer_ignore_self
#define GC_REGISTER_FINALIZER_NO_ORDER GC_register_finalizer_no_order

/* Finalizers run inside an allocation or GC_gcollect. On demand, the notifier is called there
 * instead, and they wait for GC_invoke_finalizers, which returns how many it ran. */
typedef void (*GC_finalizer_notifier_proc)(void);
void GC_set_finalize_on_demand(int on_demand);
int GC_get_finalize_on_demand(void);
void GC_set_finalizer_notifier(GC_finalizer_notifier_proc notifier);
GC_finalizer_notifier_proc GC_get_finalizer_notifier(void);
int GC_should_invoke_finalizers(void);
int GC_invoke_finalizers(void);

/* ---- Disappearing links. `*link` is set to NULL when the object becomes unreachable, before any
 * finalizer runs. For a long link, that is when no finalizer can reach the object either. ---- */

int GC_general_register_disappearing_link(void **link, const void *object);
int GC_register_long_link(void **link, const void *object);

/* The object is the one that the link itself is in. */
int GC_register_disappearing_link(void **link);

int GC_move_disappearing_link(void **link, void **to);
int GC_move_long_link(void **link, void **to);

/* 1 if it was a link, and otherwise 0. */
int GC_unregister_disappearing_link(void **link);
int GC_unregister_long_link(void **link);

#define GC_GENERAL_REGISTER_DISAPPEARING_LINK GC_general_register_disappearing_link
#define GC_REGISTER_LONG_LINK GC_register_long_link

/* A pointer in a form that keeps nothing alive. */
typedef GC_word GC_hidden_pointer;
#define GC_HIDE_POINTER(p) (~(GC_hidden_pointer)(p))
#define GC_REVEAL_POINTER(hidden) ((void *)GC_HIDE_POINTER(hidden))
#if defined(I_HIDE_POINTERS) || defined(GC_I_HIDE_POINTERS)
#define HIDE_POINTER(p) GC_HIDE_POINTER(p)
#define REVEAL_POINTER(hidden) GC_REVEAL_POINTER(hidden)
#endif

/* Calls function(data) while no collection can run, and on one thread at a time. */
typedef void *(*GC_fn_type)(void *data);
void *GC_call_with_alloc_lock(GC_fn_type function, void *data);

/* ---- Threads. Brink finds a thread's stack by itself. ---- */

struct GC_stack_base {
    void *mem_base;
};

typedef void *(*GC_stack_base_func)(struct GC_stack_base *base, void *data);
void *GC_call_with_stack_base(GC_stack_base_func function, void *data);
int GC_get_stack_base(struct GC_stack_base *base);

void GC_allow_register_threads(void);
int GC_register_my_thread(const struct GC_stack_base *base);
int GC_unregister_my_thread(void);
int GC_thread_is_registered(void);
int GC_get_suspend_signal(void);

/* No collection signals or waits for function(data), which must leave the heap's pointers alone. */
void *GC_do_blocking(GC_fn_type function, void *data);

#ifdef GC_THREADS

/* The new thread is registered, and its argument and result are roots. */
int GC_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                      void *(*function)(void *argument), void *argument);
int GC_pthread_join(pthread_t thread, void **result);
int GC_pthread_detach(pthread_t thread);
int GC_pthread_cancel(pthread_t thread);
void GC_pthread_exit(void *result) __attribute__((__noreturn__));
void *GC_dlopen(const char *path, int flags);

/* It never blocks a signal that the collector needs. Strict ISO C has no signal masks. */
#ifdef SIG_BLOCK
int GC_pthread_sigmask(int how, const sigset_t *set, sigset_t *before);
#endif

#ifndef GC_NO_THREAD_REDIRECTS
#define pthread_create GC_pthread_create
#define pthread_join GC_pthread_join
#define pthread_detach GC_pthread_detach
#define pthread_exit GC_pthread_exit
#define pthread_sigmask GC_pthread_sigmask
#endif

#endif

/* ---- The rest is how the above reaches Brink. ---- */

/* Follows an allocation that has failed, or that a collection has left work for. */
void *brink_impl_gc_attend(void *object, size_t bytes);
void brink_impl_gc_load(void);

/* These give Brink's symbols names of their own, which clash with nothing in brink.h. */
extern int brink_impl_gc_has_news __asm__("brink_impl_has_news");
void *brink_impl_gc_try_malloc(size_t bytes) __asm__("brink_try_malloc");
void *brink_impl_gc_try_malloc_bytes(size_t bytes) __asm__("brink_try_malloc_bytes");
void brink_impl_gc_file_load(const void *address, unsigned how,
                             void *const *(*unsafe_stack)(void)) __asm__("brink_impl_file_load");
void brink_impl_gc_module_unload(const void *address) __asm__("brink_impl_module_unload");

/* For a definition that is only ever inlined. Its address is that of the library's function. */
#define BRINK_IMPL_GC_INLINE extern __inline__ __attribute__((__gnu_inline__, __always_inline__))

#define BRINK_IMPL_GC_CHECKED(object, bytes)                                                      \
    (__builtin_expect(!(object) || __atomic_load_n(&brink_impl_gc_has_news, __ATOMIC_RELAXED), 0) \
         ? brink_impl_gc_attend(object, bytes)                                                    \
         : (object))

#ifndef BRINK_IMPL_LIBRARY

BRINK_IMPL_GC_INLINE void *GC_malloc(size_t bytes)
{
    void *const brink_impl_object = brink_impl_gc_try_malloc(bytes);
    return BRINK_IMPL_GC_CHECKED(brink_impl_object, bytes);
}

BRINK_IMPL_GC_INLINE void *GC_malloc_atomic(size_t bytes)
{
    void *const brink_impl_object = brink_impl_gc_try_malloc_bytes(bytes);
    return BRINK_IMPL_GC_CHECKED(brink_impl_object, bytes);
}

/* For a heap profile, each call of those two gets a record of where it is. */
#ifdef BRINK_SITES

BRINK_IMPL_GC_INLINE void *brink_impl_gc_malloc_at(size_t bytes, unsigned flags,
                                                   struct brink_impl_site *site)
{
    void *const brink_impl_object = brink_impl_malloc(bytes, flags | BRINK_IMPL_TRY, site);
    return BRINK_IMPL_GC_CHECKED(brink_impl_object, bytes);
}

#define BRINK_IMPL_GC_SITE                                                                       \
    __extension__({                                                                              \
        static struct brink_impl_site brink_impl_here = {0, NULL, __FILE__, __func__, __LINE__}; \
        &brink_impl_here;                                                                        \
    })

#define GC_malloc(bytes) brink_impl_gc_malloc_at(bytes, 0, BRINK_IMPL_GC_SITE)
#define GC_malloc_atomic(bytes) \
    brink_impl_gc_malloc_at(bytes, BRINK_IMPL_POINTER_FREE, BRINK_IMPL_GC_SITE)

#endif

/* This file's loops are optimised in full, so they may hide an array of a declared type, unless
 * Brink's flags say otherwise (brink/loops.h). The 2 is BRINK_IMPL_MAY_HIDE_ARRAYS. */
#if defined(BRINK_SAFE_LOOPS) && BRINK_SAFE_LOOPS
#define BRINK_IMPL_GC_HOW 0
#else
#define BRINK_IMPL_GC_HOW 2
#endif

static const char brink_impl_gc_anchor = 0;

/* Brink hears of the module before any of its code runs, so a program needs no GC_INIT. */
__attribute__((__constructor__(101))) static void brink_impl_gc_construct(void)
{
    brink_impl_gc_file_load(&brink_impl_gc_anchor, BRINK_IMPL_GC_HOW, NULL);
    brink_impl_gc_load();
}

__attribute__((__destructor__(101))) static void brink_impl_gc_destruct(void)
{
    brink_impl_gc_module_unload(&brink_impl_gc_anchor);
}

#endif

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
