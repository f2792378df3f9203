/* What code compiled from brink.h shares with the library. Names may be added, but any other change
 * is a change of soname. */
#ifndef BRINK_ABI_H
#define BRINK_ABI_H

#include <features.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

struct brink_stats;
typedef struct brink_visitor brink_visitor;

/* Passes each pointer in `object` to brink_visit, once. It reads no other heap object. */
typedef void (*brink_trace_fn)(void *object, brink_visitor *visitor);

/* The address of the field that holds what `object` stands for, or NULL if it is itself. */
typedef void *(*brink_indirection_fn)(void *object);

struct brink_impl_field {
    const char *name; /* NULL ends the list */
    size_t offset;
    size_t count; /* 0 for a flexible array */
    bool tagged;
    struct brink_impl_type *embedded; /* if set, the field is `count` of these, and not of words */
};

struct brink_impl_tagging {
    uint64_t mask;
    uint64_t match;
    bool unless;
};

struct brink_impl_type {
    /* Filled in when the program is loaded. The last two have no size, and the map of an object of
     * BRINK_IMPL_MAP_BYTES. */
    uint64_t header;
    uint64_t array_header;
    uint64_t flex_header;
    const char *name;
    size_t size;
    size_t alignment;
    const struct brink_impl_field *fields;
    struct brink_impl_type *tagged; /* the type of the tagged fields */
    struct brink_impl_tagging tagging;
    struct brink_impl_type *tail;
    size_t tail_offset;
    brink_trace_fn trace;
    brink_indirection_fn indirection;
    bool traces_in_parallel;
};

/* An array at the end of a struct, which is declared with a length and used as a flexible one. */
struct brink_impl_member {
    size_t offset;
    size_t element_bytes;
    size_t declared_bytes;
};

struct brink_impl_site {
    uint64_t header; /* for the inline path; 0 sends the site to the library */
    void *record;
    const char *file;
    const char *function;
    uint32_t line;
};

/* A thread's share of the fast paths. */
struct brink_impl_thread {
    uintptr_t next; /* the nursery's first free byte */
    uintptr_t limit;
    uintptr_t probe_offset; /* from `limit` to a guard page */
    uintptr_t store_next;   /* the store buffer's first free entry */
    uintptr_t store_limit;
    /* An address is young when its bits under young_mask equal young_base. A store to any other is
     * recorded if the value's bits under value_mask do too. That mask is 0 while a cycle is
     * marking. On a thread that is not attached, no slot is young and every value is recorded. */
    uintptr_t young_mask;
    uintptr_t young_base;
    volatile uintptr_t value_mask;
};

/* musl will not dlopen a shared object that uses the fast model. */
#if !defined(__GLIBC__) && defined(__PIC__) && !defined(__PIE__)
extern __thread struct brink_impl_thread brink_impl_thread;
#else
extern __thread struct brink_impl_thread brink_impl_thread
    __attribute__((tls_model("initial-exec")));
#endif

/* Room for one object, and what `next` becomes once its header is written. */
struct brink_impl_room {
    uintptr_t start;
    uintptr_t end;
};

enum {
    BRINK_IMPL_TRY = 1,
    BRINK_IMPL_ARRAY = 2,
    BRINK_IMPL_FLEX = 4, /* the count is the object's size in bytes */
    BRINK_IMPL_FIXED = 8,
    BRINK_IMPL_OLD = 16,
    BRINK_IMPL_POINTER_FREE = 32
};

#define BRINK_IMPL_MAX_CELL 4088    /* the largest movable object, with header and padding */
#define BRINK_IMPL_MAX_ALIGNMENT 64 /* the strictest alignment of a movable object */
#define BRINK_IMPL_MAP_SHIFT 20     /* where a header has a bit for each word that is a pointer */
#define BRINK_IMPL_MAP_BYTES 128    /* how much of an object those bits cover */
#define BRINK_IMPL_FILLER 0x9b7000000001ULL /* plus a size: the header of padding */

extern struct brink_impl_type brink_impl_type_brink_bytes;
extern struct brink_impl_type brink_impl_type_brink_pointer;

/* The arithmetic types, by size: 1, 2, 4, 8, 16 and 32 bytes. */
extern struct brink_impl_type brink_impl_numbers[6];

/* How a file was compiled. */
enum { BRINK_IMPL_TRAPS = 1, BRINK_IMPL_MAY_HIDE_ARRAYS = 2 };

/* Set while arrays have to come from the library, which makes them fixed. */
extern bool brink_impl_fixes_arrays;

#define BRINK_IMPL_PRINTF(string, first) __attribute__((__format__(__printf__, string, first)))

void brink_impl_file_load(const void *address, unsigned how, void *const *(*unsafe_stack)(void));
void brink_impl_module_unload(const void *address);
void brink_impl_type_add(struct brink_impl_type *type);
void brink_impl_numbers_add(void);
void brink_impl_root_declare(void *slots, size_t count, struct brink_impl_type *tagged);
int brink_impl_root_add(void *slots, size_t count, struct brink_impl_type *tagged);
struct brink_impl_room brink_impl_refill(size_t bytes, unsigned flags);
void *brink_impl_new(struct brink_impl_type *type, size_t count, unsigned flags,
                     struct brink_impl_site *site);
void *brink_impl_new_open_ended(struct brink_impl_type *type, struct brink_impl_member member,
                                size_t bytes, unsigned flags, struct brink_impl_site *site);
void brink_impl_visit_tagged(brink_visitor *visitor, void *slot,
                             const struct brink_impl_type *type);
char *brink_impl_strdup(const char *text, unsigned flags, struct brink_impl_site *site);
char *brink_impl_strndup(const char *text, size_t n, unsigned flags, struct brink_impl_site *site);
char *brink_impl_asprintf(unsigned flags, struct brink_impl_site *site, const char *format, ...)
    BRINK_IMPL_PRINTF(3, 4);
char *brink_impl_vasprintf(unsigned flags, struct brink_impl_site *site, const char *format,
                           va_list arguments) BRINK_IMPL_PRINTF(3, 0);
void *brink_impl_resize(struct brink_impl_type *element, const void *array, size_t n,
                        unsigned flags, struct brink_impl_site *site);
void *brink_impl_malloc(size_t n, unsigned flags, struct brink_impl_site *site);
void *brink_impl_malloc_aligned(size_t alignment, size_t n, unsigned flags,
                                struct brink_impl_site *site);
void *brink_impl_realloc(void *p, size_t n, unsigned flags, struct brink_impl_site *site);
void brink_impl_hold_collections(bool held);
void brink_impl_flush_stores(void);
void brink_impl_get_stats(struct brink_stats *result, size_t size);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
