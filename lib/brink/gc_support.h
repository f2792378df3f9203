/* What libbrink-gc needs of the library beyond brink.h, to behave as Boehm's collector does. None
 * of it is for programs. Names may be added, but any other change is a change of soname. */
#ifndef BRINK_GC_SUPPORT_H
#define BRINK_GC_SUPPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* ---- News: what a collection has left for the program's own code. ---- */

/* Set when finalizers become ready or a warning is kept. Whoever deals with those clears it. */
extern int brink_impl_has_news;

enum { BRINK_IMPL_WARNING_BYTES = 640 };

/* While this is on, Brink keeps its warnings instead of printing them. */
void brink_impl_keep_warnings(bool keeps);

/* False if none is waiting. */
bool brink_impl_take_warning(char text[BRINK_IMPL_WARNING_BYTES]);

/* The `allocated_bytes` of brink_stats, as the last collection left it. */
uint64_t brink_impl_allocated_at_collection(void);

/* ---- Roots and pins. ---- */

/* From now on the globals of every module are roots, whether it includes brink.h or not. */
void brink_impl_scan_all_modules(void);

/* Ambiguous roots, which are removed by the area that they lie in. Adding at the same start again
 * can only lengthen a range. */
void brink_impl_area_add(void *start, void *end);
void brink_impl_area_remove(void *start, void *end);

/* brink_pin, but false without memory. */
bool brink_impl_try_pin(const void *p);
bool brink_impl_is_pinned(const void *object);

/* For the start of an untyped object. */
bool brink_impl_is_pointer_free(const void *object);

/* ---- Finalizers. ---- */

/* Whether a dead object delays the finalizers of what it points at until its own has run. */
enum brink_impl_order {
    BRINK_IMPL_UNORDERED,
    BRINK_IMPL_ORDERED,
    BRINK_IMPL_ORDERED_BUT_FOR_SELF /* its pointers into itself do not count */
};

struct brink_impl_finalizer {
    void (*function)(void *object, void *data);
    void *data;
};

/* brink_finalize with an order, which leaves the earlier finalizer in `finalizer`. An address
 * outside the heap never has one. False without memory, and then nothing has changed. */
bool brink_impl_swap_finalizer(void *object, enum brink_impl_order order,
                               struct brink_impl_finalizer *finalizer);
bool brink_impl_finalizers_are_ready(void);

/* A list of one or more objects as from brink_try_malloc, each linked to the next by its first
 * word. */
void *brink_impl_try_malloc_many(size_t n);

/* Untyped objects from now on get no spare byte, so a word in the heap that points just past one
 * may not hold it. */
void brink_impl_omit_padding(bool is_omitted);

/* ---- Links: words that a collection clears when their object dies. ---- */

/* A short link is cleared before finalizers revive anything, and a long one after. */
enum brink_impl_link_kind { BRINK_IMPL_SHORT_LINK, BRINK_IMPL_LONG_LINK };

/* These give 0, EEXIST, ENOENT or ENOMEM. A link that is added again gets the new object. */
int brink_impl_link_add(enum brink_impl_link_kind kind, void **link, const void *object);
int brink_impl_link_move(enum brink_impl_link_kind kind, void **link, void **to);
int brink_impl_link_remove(enum brink_impl_link_kind kind, void **link);

/* ---- Threads. ---- */

/* brink_thread_attach, but without memory it calls the out-of-memory handler. */
void brink_impl_attach_or_fail(void);

/* A signal handler may call the rest. */
bool brink_impl_thread_is_attached(void);

/* 0 until some thread has attached. */
int brink_impl_stop_signal(void);
bool brink_impl_handles_faults(void);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
