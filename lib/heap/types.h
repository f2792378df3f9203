/*
 * Types: where the pointers in an object are. A header names its type by an index into one table.
 *
 * Brink keeps its own copy of each declaration, so a type outlives the shared object that declared
 * it. Equal declarations in several files share one type. Changes need the world's lock, and
 * reading needs none.
 */
#ifndef HEAP_TYPES_H
#define HEAP_TYPES_H

#include "heap/object.h"

struct site;

struct field {
    const char *name;
    size_t offset;
    size_t count; /* 0 for a flexible array */
    bool tagged;
    bool is_in_array; /* of embedded structs, each of which has fields of its own here */
};

/* The free end of a block that a thread is filling. Both are 0 when there is none. */
struct destination {
    uintptr_t next;
    uintptr_t limit;
};

/* What decides whether a type's old objects go without headers: see trace/header_free.h. */
struct census {
    uint32_t cell_class;       /* 0 while they keep their headers */
    uint32_t first_block;      /* of its cells, during a compaction */
    uint32_t first_with_holes; /* see heap/holes.h */
    size_t bytes;              /* evacuated with headers since the last major collection began */
};

struct type {
    struct census census;
    struct header header;       /* of a single object */
    struct header array_header; /* these two as in struct brink_impl_type */
    struct header flex_header;
    const char *name;
    size_t size;
    size_t alignment;
    const struct field *fields; /* by offset */
    size_t field_count;
    struct brink_impl_tagging tagging;
    const struct type *tail;
    size_t tail_offset;
    brink_trace_fn trace;
    brink_indirection_fn indirection;
    bool traces_in_parallel;
    bool is_weak;
    bool may_hold_array; /* it declares one, or has more than a word of other data in one piece */
    /* The variant in which an array at the end runs on, once one has been asked for. */
    const struct type *open_ended;
    size_t open_offset; /* in such a variant: where that array begins */
    struct site *site;  /* set in a copy that stands for one allocation site */
};

struct types {
    struct type **table;
    size_t count;
    size_t capacity;
    bool tags_in_use; /* so an ambiguous word may be a pointer with a tag in its top bits */
    bool has_indirections;
    bool arrays_stay; /* no object that may hold an array may move: see runtime/arrays.h */
};

extern struct types types;

/* Weak references and ephemerons. The collector alone follows `key` and `value`. */
struct weak {
    struct slot key;
    struct slot value;
    struct weak *link; /* NULL except during a collection */
};

extern struct brink_impl_type weak_declaration;

static inline struct type *header_type(struct header header)
{
    return __atomic_load_n(&types.table, __ATOMIC_ACQUIRE)[header_type_index(header)];
}

/* A pointer or a tagged value, and nothing else. */
static inline bool type_is_one_word(const struct type *type)
{
    return type->size == WORD_BYTES && type->field_count == 1;
}

/* True for an object that a loop may index, and so hide from the collector (see brink/loops.h). */
static inline bool header_may_hold_array(struct header header)
{
    const struct type *type = header_type(header);
    return header_has(header, HEADER_ARRAY) || type->may_hold_array ||
           header_cell_bytes(header) > brink_impl_cell_bytes(type->size);
}

/* True if its objects may be scanned only by the thread that holds the lock. */
static inline bool type_needs_lock(const struct type *type)
{
    return type->is_weak || (type->trace != NULL && !type->traces_in_parallel) ||
           (type->tail != NULL && type->tail->trace != NULL && !type->tail->traces_in_parallel);
}

static inline bool type_has_trace(const struct type *type)
{
    return type->trace != NULL || (type->tail != NULL && type->tail->trace != NULL);
}

static inline bool tagging_is_pointer(const struct brink_impl_tagging *tagging, uintptr_t word)
{
    return ((word & tagging->mask) == tagging->match) != tagging->unless;
}

static inline bool taggings_are_equal(const struct brink_impl_tagging *a,
                                      const struct brink_impl_tagging *b)
{
    return a->mask == b->mask && a->match == b->match && a->unless == b->unless;
}

/* True if the two have one size, and their pointers in the same places. */
bool types_have_same_layout(const struct type *a, const struct type *b);

/* Returns what malloc gave for a type's description, or dies if that is NULL. */
void *types_needed(void *memory) __attribute__((returns_nonnull));

/* Fills in the declaration's header. */
const struct type *types_add(struct brink_impl_type *declaration);

/* The type of an object whose last member has more elements than `type` declares. */
const struct type *types_open_ended(struct type *type, struct brink_impl_member member);

/* NULL when there is no room. */
const struct type *types_copy_for_site(const struct type *type, struct site *site);

/* The code in `module` is going away: objects that it traced become opaque. */
void types_forget_code(struct range module);

/* The header of an array of `type`, or of one `type` with a flexible member. It has no size unless
 * the object is small. */
static inline struct header type_variable_header(const struct type *type, size_t bytes, bool array)
{
    struct header header = array ? type->array_header : type->flex_header;
    if (bytes <= BRINK_IMPL_MAP_BYTES)
        header.bits =
            brink_impl_short_header(header.bits, bytes + HEADER_BYTES) & ~(uint64_t)HEADER_SIZE;
    else if (header_has_pointers(header) || header_has_pointers(type->header))
        header.bits = (header.bits | HEADER_COMPLEX) & ~(HEADER_MAP | HEADER_TAGGED);
    header.bits |= brink_impl_is_small(bytes, type->alignment) ? bytes + HEADER_BYTES : 0;
    return header;
}

/* The part of a born-old object that takes plain stores. A large flexible array is an
 * array like any other, and needs the barrier. */
static inline struct range born_old_fields(const struct object *object, struct header header)
{
    struct range fields = object_range(object, header);
    if (range_bytes(fields) > MAX_CELL_BYTES)
        fields.end = fields.start + align_up(header_type(header)->size, WORD_BYTES);
    return fields;
}

/* Writes the name of the field at `offset`, such as "[3].next". */
void type_name_field(struct header header, size_t offset, char *name, size_t capacity);

#endif
