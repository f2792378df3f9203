/*
 * Brink: a moving, generational garbage collector for C.
 *
 * 1. Globals, thread-locals and locals are roots: what they point at, or into, is alive and stays
 *    where it is. A local counts only up to its last use, and only on a thread that has allocated
 *    or called brink_thread_attach.
 * 2. A pointer goes into a heap object through BRINK_SET. The exception is local->field = p, where
 *    the local has held that struct ever since BRINK_NEW returned it.
 * 3. A declared pointer field holds NULL, the start of a Brink object, any address in one that
 *    never moves, or an address outside the heap.
 * 4. Memory that Brink cannot see (malloc's, the kernel's, a library's) holds a Brink pointer only
 *    as a registered root, or while the object is pinned.
 *
 * Names that begin with brink_impl_ or BRINK_IMPL_ serve the macros here and are not for programs.
 */
#ifndef BRINK_H
#define BRINK_H

#include "brink/loops.h"
#ifdef BRINK_IMPL_GIVE_ADVICE
#include "brink/advice.h"
#endif

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BRINK_VERSION_MAJOR 0
#define BRINK_VERSION_MINOR 2
#define BRINK_VERSION_PATCH 0
#define BRINK_VERSION_STRING "0.2.0"

#include "brink/abi.h"
#include "brink/declare.h"
#include "brink/fast_path.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* ---- Declaring types. All at file scope, and fit for a header. ---- */

/* BRINK_TYPE(T, fields...): T is a typedef name, `struct tag` or `union tag`. A field is a pointer,
 * an array of pointers (a flexible one too), or a path to either, such as a.b. */
#define BRINK_TYPE(...) BRINK_IMPL_PLAIN_TYPE(NULL, 0, __VA_ARGS__, ~)

/* In any list of fields: `member` is a struct of the declared type Inner, or an array of them. */
#define BRINK_EMBEDDED(member, Inner) (member, Inner)

/* BRINK_TYPE_WITH_TAIL(T, member, Element, fields...): T ends in the flexible array `member`, whose
 * elements are of the declared type Element. */
#define BRINK_TYPE_WITH_TAIL(T, member, ...) BRINK_IMPL_TAIL_TYPE(T, member, __VA_ARGS__, ~)

/* V is a 64-bit type that holds a pointer when (bits & mask) == match, and else an immediate. The
 * low 3 and the top 16 bits of a pointer are its tag, which moves leave as it is. */
#define BRINK_TAGGED(V, mask, match) BRINK_IMPL_TAGGED(V, mask, match, false)

/* The same for a V that holds a pointer unless (bits & mask) == match. */
#define BRINK_TAGGED_UNLESS(V, mask, match) BRINK_IMPL_TAGGED(V, mask, match, true)

/* BRINK_TAGGED_TYPE(T, V, fields...): like BRINK_TYPE, but fields may also be of tagged type V. */
#define BRINK_TAGGED_TYPE(T, ...) BRINK_IMPL_TAGGED_TYPE(T, __VA_ARGS__, ~)

/* T's pointers are those that `trace`, a brink_trace_fn, passes to brink_visit. */
#define BRINK_TRACED_TYPE(T, trace) BRINK_IMPL_TRACED_TYPE(T, trace, NULL, false)

/* The same, where `trace` may run on several of Brink's threads at once. The program's are stopped.
 */
#define BRINK_PARALLEL_TRACED_TYPE(T, trace) BRINK_IMPL_TRACED_TYPE(T, trace, NULL, true)

/* The same, and `indirection`, a brink_indirection_fn, may say that an object stands for another.
 */
#define BRINK_INDIRECT_TYPE(T, trace, indirection) \
    BRINK_IMPL_TRACED_TYPE(T, trace, indirection, false)

/* For trace functions and root callbacks: the word at `slot` is a pointer, tagged or not. The word
 * is not to be read afterwards. */
void brink_visit(brink_visitor *visitor, void *slot);

/* The same for a slot of the tagged type V, which may hold an immediate. */
#define BRINK_VISIT_TAGGED(visitor, slot, V) \
    brink_impl_visit_tagged(visitor, 1 ? (slot) : (V *)0, &BRINK_IMPL_TYPE_OF(V))

/* ---- Allocating. Memory is zeroed. The TRY forms return NULL and set errno to ENOMEM where the
 * others call the out-of-memory handler. ---- */

#define BRINK_NEW(T) BRINK_IMPL_NEW(T, 0)
#define BRINK_TRY_NEW(T) BRINK_IMPL_NEW(T, BRINK_IMPL_TRY)

/* T is a declared type, or an arithmetic one such as double, unsigned char or uint32_t. */
#define BRINK_NEW_ARRAY(T, n) BRINK_IMPL_NEW_ARRAY(T, n, 0)
#define BRINK_TRY_NEW_ARRAY(T, n) BRINK_IMPL_NEW_ARRAY(T, n, BRINK_IMPL_TRY)

/* A T with room for n elements in its flexible array `member`. Like any array, that
 * takes pointers through BRINK_SET. */
#define BRINK_NEW_FLEX(T, member, n) BRINK_IMPL_NEW_FLEX(T, member, n, 0)
#define BRINK_TRY_NEW_FLEX(T, member, n) BRINK_IMPL_NEW_FLEX(T, member, n, BRINK_IMPL_TRY)

/* A T that never moves. */
#define BRINK_NEW_FIXED(T) BRINK_IMPL_CALL(T, 1, BRINK_IMPL_FIXED)
#define BRINK_TRY_NEW_FIXED(T) BRINK_IMPL_CALL(T, 1, BRINK_IMPL_FIXED | BRINK_IMPL_TRY)

/* A T that starts life in the old generation. */
#define BRINK_NEW_OLD(T) BRINK_IMPL_CALL(T, 1, BRINK_IMPL_OLD)
#define BRINK_TRY_NEW_OLD(T) BRINK_IMPL_CALL(T, 1, BRINK_IMPL_OLD | BRINK_IMPL_TRY)

void *brink_new_pointers(size_t n) __attribute__((returns_nonnull));
void *brink_try_new_pointers(size_t n);
void *brink_new_bytes(size_t n) __attribute__((returns_nonnull));
void *brink_try_new_bytes(size_t n);
void *brink_new_fixed_bytes(size_t n) __attribute__((returns_nonnull));
void *brink_try_new_fixed_bytes(size_t n);
char *brink_strdup(const char *text) __attribute__((returns_nonnull));
char *brink_try_strdup(const char *text);

/* A string of the first n bytes of `text`, or of all of it if it is shorter. */
char *brink_strndup(const char *text, size_t n) __attribute__((returns_nonnull));
char *brink_try_strndup(const char *text, size_t n);

/* A string of what printf would print. Unlike asprintf, these return the string. */
char *brink_asprintf(const char *format, ...) BRINK_IMPL_PRINTF(1, 2)
    __attribute__((returns_nonnull));
char *brink_try_asprintf(const char *format, ...) BRINK_IMPL_PRINTF(1, 2);
char *brink_vasprintf(const char *format, va_list arguments) BRINK_IMPL_PRINTF(1, 0)
    __attribute__((returns_nonnull));
char *brink_try_vasprintf(const char *format, va_list arguments) BRINK_IMPL_PRINTF(1, 0);

/* A new array of n elements, of the same kind as `array` and starting with its elements. */
void *brink_resize(const void *array, size_t n) __attribute__((returns_nonnull));
void *brink_try_resize(const void *array, size_t n);

/* The same for an array of T, or of pointers, which may be NULL: that counts as empty. As with
 * realloc, the old array is given up, and a large one may grow where it is. */
#define BRINK_RESIZE(T, array, n) BRINK_IMPL_RESIZE(T, array, n, 0)
#define BRINK_TRY_RESIZE(T, array, n) BRINK_IMPL_RESIZE(T, array, n, BRINK_IMPL_TRY)
void *brink_resize_pointers(const void *array, size_t n) __attribute__((returns_nonnull));
void *brink_try_resize_pointers(const void *array, size_t n);

/* The usable bytes of an object: what was asked for, rounded up to a multiple of 8. */
size_t brink_size(const void *object);

/* Called when an allocation cannot be met. It returns true to try again, or false for the default
 * report and abort, or leaves by longjmp. NULL restores the default. */
typedef bool (*brink_out_of_memory_fn)(size_t request, void *data);
void brink_on_out_of_memory(brink_out_of_memory_fn handler, void *data);

/* ---- Untyped objects. They need no declaration and no barrier, and never move. Any word in one
 * keeps alive and in place what it points at, into or just past. ---- */

void *brink_malloc(size_t n) __attribute__((returns_nonnull));
void *brink_try_malloc(size_t n);
void *brink_malloc_aligned(size_t alignment, size_t n) __attribute__((returns_nonnull));
void *brink_try_malloc_aligned(size_t alignment, size_t n);

/* One that holds no pointers. Alone among allocations, it is not zeroed. */
void *brink_malloc_bytes(size_t n) __attribute__((returns_nonnull));
void *brink_try_malloc_bytes(size_t n);

/* As realloc and free. An object keeps its kind, and need never be freed. */
void *brink_realloc(void *p, size_t n) __attribute__((returns_nonnull));
void *brink_try_realloc(void *p, size_t n);
void brink_free(void *p);

/* The start of the object, typed or not, that `p` points into. NULL if there is none. */
void *brink_base(const void *p);

/* ---- Storing. ---- */

/* BRINK_SET(lvalue, value) is lvalue = value, with the write barrier: for pointers, tagged values
 * and whole structs. Like an assignment, it has the value that it stored. The value is `...` so
 * that it can be a compound literal, whose commas would otherwise split it. */
#define BRINK_SET(lvalue, ...) BRINK_IMPL_SET(lvalue, (__VA_ARGS__), __COUNTER__)

/* A sequentially consistent store, and a compare-and-swap that is true when it stored and else
 * writes what it found to *expected. */
#define BRINK_SET_ATOMIC(lvalue, ...) BRINK_IMPL_SET_ATOMIC(lvalue, (__VA_ARGS__), __COUNTER__)
#define BRINK_COMPARE_AND_SWAP(lvalue, expected, ...) \
    BRINK_IMPL_COMPARE_AND_SWAP(lvalue, expected, (__VA_ARGS__), __COUNTER__)

/* memmove with the write barrier. */
void *brink_copy(void *to, const void *from, size_t bytes);

/* The write barrier for bytes that other code has just written, with no collection in between. */
void brink_remember(void *start, size_t bytes);

/* ---- Roots and pins. Functions that return int give 0, or -1 and errno. ---- */

/* File scope: makes a global pointer, or array of pointers, a precise root. */
#define BRINK_ROOT(global) BRINK_IMPL_ROOT(global, struct brink_impl_none, NULL, __COUNTER__)
#define BRINK_ROOT_TAGGED(global, V) BRINK_IMPL_ROOT(global, V, &BRINK_IMPL_TYPE_OF(V), __COUNTER__)

int brink_root_add(void *slots, size_t count);
#define BRINK_ROOT_ADD_TAGGED(slots, count, V) \
    brink_impl_root_add(slots, count, &BRINK_IMPL_TYPE_OF(V))

/* Has any bytes scanned as a stack is: what they may point at is alive and stays where it is. */
int brink_root_add_range(void *start, size_t bytes);

/* Keeps bytes that hold no pointer into the heap, such as a large static array, from being scanned.
 */
int brink_root_exclude(void *start, size_t bytes);

/* Undoes any of those four. */
int brink_root_remove(void *slots);

/* `callback` runs inside collections, and passes each of its roots to brink_visit. */
typedef void (*brink_root_fn)(brink_visitor *visitor, void *data);
int brink_root_add_callback(brink_root_fn callback, void *data);
int brink_root_remove_callback(brink_root_fn callback, void *data);

/* Counted. `p` may point anywhere into the object. Addresses outside the heap are ignored. */
void brink_pin(const void *p);
void brink_unpin(const void *p);

/* Makes the compiler hold `p` up to this point. */
#define BRINK_KEEP_ALIVE(p) __asm__ volatile("" : : "g"(p) : "memory")

/* ---- Weak references, hashes and finalizers. ---- */

typedef struct brink_weak brink_weak;
brink_weak *brink_weak_new(void *p);
void *brink_weak_get(brink_weak *weak);

/* Holds `value` for as long as something else holds `key`; then both read as NULL. */
typedef struct brink_ephemeron brink_ephemeron;
brink_ephemeron *brink_ephemeron_new(void *key, void *value);
void *brink_ephemeron_key(brink_ephemeron *ephemeron);
void *brink_ephemeron_value(brink_ephemeron *ephemeron);
void brink_ephemeron_set_value(brink_ephemeron *ephemeron, void *value);

/* A hash table whose entries each last for as long as something else holds the key, or else the
 * value. Threads that share one need a lock around calls that change it. */
typedef struct brink_weak_table brink_weak_table;
enum brink_weakness { BRINK_WEAK_KEYS, BRINK_WEAK_VALUES };

/* A probe is what a look-up is given: anything that these two understand, in the heap or not. They
 * run as ordinary code, never inside a collection. With NULL for both, keys go by identity. */
typedef uint64_t (*brink_hash_fn)(const void *probe);
typedef bool (*brink_equal_fn)(const void *key, const void *probe);
brink_weak_table *brink_weak_table_new(enum brink_weakness weakness, brink_hash_fn hash,
                                       brink_equal_fn equal) __attribute__((returns_nonnull));
brink_weak_table *brink_try_weak_table_new(enum brink_weakness weakness, brink_hash_fn hash,
                                           brink_equal_fn equal);

/* The key that equals `probe`. If there is none it adds make(probe), or the probe itself if `make`
 * is NULL, as both key and value. */
typedef void *(*brink_make_fn)(const void *probe);
void *brink_weak_table_intern(brink_weak_table *table, const void *probe, brink_make_fn make);
void *brink_try_weak_table_intern(brink_weak_table *table, const void *probe, brink_make_fn make);

/* Adds an entry, in place of any whose key is equal. `key` is its own probe. Neither may be NULL.
 */
void brink_weak_table_put(brink_weak_table *table, const void *key, const void *value);
int brink_try_weak_table_put(brink_weak_table *table, const void *key, const void *value);

/* Both return the value, or NULL if there is no such entry. */
void *brink_weak_table_get(const brink_weak_table *table, const void *probe);
void *brink_weak_table_remove(brink_weak_table *table, const void *probe);

/* How many entries no collection has found dead. It looks at each. */
size_t brink_weak_table_count(const brink_weak_table *table);

/* Steps through the entries: start with a `position` of 0, and call it until it returns false. */
struct brink_weak_cursor {
    size_t position;
    void *key;
    void *value;
};
bool brink_weak_table_next(const brink_weak_table *table, struct brink_weak_cursor *cursor);

uint64_t brink_hash(const void *p);

/* An object has one finalizer: a later call replaces it, and a NULL `fn` removes it. */
void brink_finalize(void *p, void (*fn)(void *p, void *data), void *data);
size_t brink_run_finalizers(void);

/* Reports memory that objects have come to own outside the heap, or have given back, so that it
 * brings on collections. The first may collect. */
void brink_external_add(size_t bytes);
void brink_external_remove(size_t bytes);

/* ---- Control. ---- */

int brink_init(const char *option_string);
void brink_collect(void);
void brink_collect_young(void);

/* Gives up to `ns` nanoseconds to an incremental collection. True if it has work left. */
bool brink_idle(uint64_t ns);

/* The version of the library that is running, as BRINK_VERSION_STRING spells it. */
const char *brink_version(void);

/* ---- Threads and coroutines. ---- */

/* brink/threads.h has forms of pthread_create and pthread_join that carry heap pointers. */
int brink_thread_attach(void);
void brink_thread_detach(void);

/* Calls fn(data), which no collection will signal or wait for. It must not call Brink or touch
 * pointers in the heap. */
void *brink_call_blocking(void *(*fn)(void *data), void *data);

/* No collection runs between these two. They nest. Nothing in between allocates or blocks. */
void brink_critical_begin(void);
void brink_critical_end(void);

/* A coroutine's stack. brink_stack_add gives NULL and errno on failure. */
typedef struct brink_stack brink_stack;
brink_stack *brink_stack_add(void *base, size_t bytes);
void brink_stack_remove(brink_stack *stack);

/* Leaves the running stack `from` (NULL for the thread's own) by calling swap(data), which does the
 * switch itself and returns when this stack is resumed. */
void brink_stack_switch(brink_stack *from, void (*swap)(void *data), void *data);

/* ---- Looking at the heap. Later versions add fields only at the end of these structs. ---- */

struct brink_stats {
    uint64_t traps;
    uint64_t minor_collections;
    uint64_t major_collections; /* compactions and incremental cycles included */
    uint64_t compactions;
    uint64_t allocated_bytes;
    uint64_t copied_bytes;
    uint64_t live_bytes; /* what the last major collection found, and what has survived since */
    uint64_t heap_bytes; /* all that Brink has committed */
    uint64_t gc_ns;
    uint64_t max_pause_ns;
    uint64_t minor_ns;
    uint64_t promoted_bytes;
    uint64_t pinned_objects;   /* young objects that the last collection left in place */
    uint64_t remembered_slots; /* old slots that minor collections have visited */
    uint64_t root_bytes;       /* ambiguous roots that collections have looked up */
    uint64_t heap_limit;       /* 0 when there is none */
    uint64_t incremental_steps;
    uint64_t read_faults;
    uint64_t forced_completions;
    uint64_t helpers;       /* threads of Brink's own that help to collect */
    uint64_t shared_minors; /* pauses in which they were called on */
    uint64_t shared_majors;
    uint64_t concurrent_bytes; /* that they have marked while the program ran */
};

static inline void brink_get_stats(struct brink_stats *stats)
{
    brink_impl_get_stats(stats, sizeof *stats);
}

enum brink_event_kind {
    BRINK_EVENT_MINOR,
    BRINK_EVENT_MAJOR,
    BRINK_EVENT_COMPACTION,
    BRINK_EVENT_STEP /* part of an incremental major collection; the last part is a MAJOR */
};

struct brink_event {
    enum brink_event_kind kind;
    uint64_t start_ns; /* CLOCK_MONOTONIC */
    uint64_t pause_ns;
    uint64_t copied_bytes;
    uint64_t live_bytes;
    uint64_t heap_bytes;
};

/* `callback` runs after each collection, on the thread that collected, as ordinary code. */
typedef void (*brink_event_fn)(const struct brink_event *event, void *data);
void brink_on_collection(brink_event_fn callback, void *data);

struct brink_object {
    void *address;
    size_t size;
    const char *type_name;
    bool is_array;
};

/* Collects, then calls `callback` on each live object until it returns false. The callback must
 * not call Brink. */
typedef bool (*brink_walk_fn)(const struct brink_object *object, void *data);
void brink_walk(brink_walk_fn callback, void *data);

/* ---- Fault injection. ---- */

/* Replaces the planned faults with `faults`, such as "fail_alloc=3", and counts from zero. */
int brink_inject(const char *faults);

/* Runs test(data) in a child process once for each fault point of the kinds named in `faults`, such
 * as "fail_alloc" or "fail_mmap+ force_major", and prints TAP. A run passes when the test returns 0
 * or ends in the default out-of-memory report. Returns how many failed, or -1 and errno. */
int brink_sweep(int (*test)(void *data), void *data, const char *faults);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#include "brink/sites.h"

#endif
