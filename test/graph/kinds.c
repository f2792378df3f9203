#include "kinds.h"

#include "choice.h"

#include <string.h>

#define TIMES_4(roles) roles roles roles roles
#define TIMES_16(roles) TIMES_4(TIMES_4(roles))
#define TIMES_256(roles) TIMES_16(TIMES_16(roles))

typedef struct {
    void *next;
} lone_link;
BRINK_TYPE(lone_link, next);

typedef struct {
    uint64_t stamp;
    void *next;
} pair;
BRINK_TYPE(pair, next);

typedef struct {
    void *car, *cdr;
} cons;
BRINK_TYPE(cons, car, cdr);

typedef struct {
    uint64_t stamp, data;
    void *two[2];
    entry nested;
} record;
BRINK_TYPE(record, two, nested.key, nested.value);

typedef struct {
    uint64_t stamp;
    low_tagged first;
    void *plain;
    low_tagged second;
} low_box;
BRINK_TAGGED_TYPE(low_box, low_tagged, first, plain, second);

typedef struct {
    uint64_t stamp;
    nan_boxed two[2];
} nan_box;
BRINK_TAGGED_TYPE(nan_box, nan_boxed, two);

typedef struct {
    uint64_t stamp, tag;
    union {
        void *pointer;
        uint64_t number;
    } choices[3];
} variant;

static void trace_variant(void *object, brink_visitor *visitor)
{
    variant *self = object;
    for (size_t i = COUNT_OF(self->choices); i-- > 0;)
        if (self->tag >> i & 1)
            brink_visit(visitor, &self->choices[i].pointer);
}
BRINK_PARALLEL_TRACED_TYPE(variant, trace_variant);

typedef struct {
    _Alignas(32) uint64_t stamp;
    void *first;
    uint64_t data;
    void *last;
} aligned_32;
BRINK_TYPE(aligned_32, first, last);

typedef struct {
    _Alignas(64) uint64_t stamp;
    uint64_t data[4];
    void *three[3];
} aligned_64;
BRINK_TYPE(aligned_64, three);

/* Its pointers lie beyond the map that a header has room for. */
typedef struct {
    uint64_t stamp, data[16];
    void *four[4];
} wide;
BRINK_TYPE(wide, four);

typedef struct {
    uint64_t stamp;
} leaf;
BRINK_TYPE(leaf);

typedef struct {
    uint64_t stamp, is_resolved;
    void *target;
} thunk;

static void *thunk_indirection(void *object)
{
    thunk *self = object;
    return self->is_resolved ? &self->target : NULL;
}

static void trace_thunk(void *object, brink_visitor *visitor)
{
    if (thunk_indirection(object) != NULL)
        brink_visit(visitor, thunk_indirection(object));
}
BRINK_INDIRECT_TYPE(thunk, trace_thunk, thunk_indirection);

typedef struct {
    _Alignas(256) uint64_t stamp;
    uint64_t data[15];
    void *sixteen[16];
} aligned_256;
BRINK_TYPE(aligned_256, sixteen);

typedef struct {
    uint64_t stamp;
    void *many[256];
    uint64_t data[256];
    void *last;
} large;
BRINK_TYPE(large, many, last);

typedef struct {
    variant first;
    uint64_t data[512];
    variant last;
} large_variant;

static void trace_large_variant(void *object, brink_visitor *visitor)
{
    large_variant *self = object;
    trace_variant(&self->last, visitor);
    trace_variant(&self->first, visitor);
}
BRINK_TRACED_TYPE(large_variant, trace_large_variant);

typedef struct {
    uint64_t stamp, data;
    void *items[];
} vector;
BRINK_TYPE(vector, items);

typedef struct {
    uint64_t stamp;
    void *owner;
    entry items[];
} table;
BRINK_TYPE_WITH_TAIL(table, items, entry, owner);

typedef struct {
    uint64_t stamp;
    void *owner;
    uint64_t items[];
} text;
BRINK_TYPE(text, owner);

#define STRUCT_ALLOCATOR(T)                                   \
    static void *new_##T(enum form form, size_t count)        \
    {                                                         \
        (void)count;                                          \
        return form == FORM_PLAIN     ? BRINK_NEW(T)          \
               : form == FORM_TRY     ? BRINK_TRY_NEW(T)      \
               : form == FORM_OLD     ? BRINK_NEW_OLD(T)      \
               : form == FORM_TRY_OLD ? BRINK_TRY_NEW_OLD(T)  \
               : form == FORM_FIXED   ? BRINK_NEW_FIXED(T)    \
                                      : BRINK_TRY_NEW_FIXED(T); \
    }

#define COUNTED_ALLOCATOR(name, plain, attempt, ...)                           \
    static void *new_##name(enum form form, size_t count)                      \
    {                                                                          \
        return form == FORM_PLAIN ? plain(__VA_ARGS__) : attempt(__VA_ARGS__); \
    }

#define FLEX_ALLOCATOR(T) COUNTED_ALLOCATOR(T, BRINK_NEW_FLEX, BRINK_TRY_NEW_FLEX, T, items, count)
#define ARRAY_ALLOCATOR(T) \
    COUNTED_ALLOCATOR(T##_array, BRINK_NEW_ARRAY, BRINK_TRY_NEW_ARRAY, T, count)

/* Any number of bytes that rounds up to `words`. */
static size_t ragged(size_t words)
{
    return words == 0 ? 0 : words * sizeof(word) - random_bits() % sizeof(word);
}

STRUCT_ALLOCATOR(lone_link)
STRUCT_ALLOCATOR(pair)
STRUCT_ALLOCATOR(cons)
STRUCT_ALLOCATOR(branch)
STRUCT_ALLOCATOR(record)
STRUCT_ALLOCATOR(low_box)
STRUCT_ALLOCATOR(nan_box)
STRUCT_ALLOCATOR(variant)
STRUCT_ALLOCATOR(aligned_32)
STRUCT_ALLOCATOR(aligned_64)
STRUCT_ALLOCATOR(wide)
STRUCT_ALLOCATOR(leaf)
STRUCT_ALLOCATOR(thunk)
STRUCT_ALLOCATOR(aligned_256)
STRUCT_ALLOCATOR(large)
STRUCT_ALLOCATOR(large_variant)
FLEX_ALLOCATOR(vector)
FLEX_ALLOCATOR(table)
FLEX_ALLOCATOR(text)
ARRAY_ALLOCATOR(entry)
ARRAY_ALLOCATOR(low_tagged)
ARRAY_ALLOCATOR(nan_boxed)
ARRAY_ALLOCATOR(variant)
ARRAY_ALLOCATOR(aligned_32)
COUNTED_ALLOCATOR(pointers, brink_new_pointers, brink_try_new_pointers, count)
COUNTED_ALLOCATOR(bytes, brink_new_bytes, brink_try_new_bytes, ragged(count))
COUNTED_ALLOCATOR(fixed_bytes, brink_new_fixed_bytes, brink_try_new_fixed_bytes, ragged(count))

/* An untyped object has a stamp before its elements. */
enum { UNTYPED_ALIGNMENT = 128 };
#define STAMPED(count) ((1 + (count)) * sizeof(word))
COUNTED_ALLOCATOR(untyped, brink_malloc, brink_try_malloc, STAMPED(count))
COUNTED_ALLOCATOR(untyped_aligned, brink_malloc_aligned, brink_try_malloc_aligned,
                  UNTYPED_ALIGNMENT, STAMPED(count))
COUNTED_ALLOCATOR(unzeroed, brink_malloc_bytes, brink_try_malloc_bytes, STAMPED(count))

static void *new_untyped_bytes(enum form form, size_t count)
{
    void *object = new_unzeroed(form, count);
    return object != NULL ? memset(object, 0, STAMPED(count)) : NULL;
}

#define TYPED(T, head, element)                 \
    {                                           \
#T, head, element, _Alignof(T), new_##T \
    }
#define ARRAY(T, element)                                      \
    {                                                          \
#T " array", "", element, _Alignof(T), new_##T##_array \
    }

const struct kind kinds[KIND_COUNT] = {
    [KIND_LINK] = TYPED(lone_link, "p", ""),
    [KIND_PAIR] = TYPED(pair, "sp", ""),
    [KIND_CONS] = TYPED(cons, "pp", ""),
    [KIND_BRANCH] = TYPED(branch, "spp", ""),
    [KIND_RECORD] = TYPED(record, "sdpppdp", ""),
    [KIND_LOW_BOX] = TYPED(low_box, "slpl", ""),
    [KIND_NAN_BOX] = TYPED(nan_box, "snn", ""),
    [KIND_VARIANT] = TYPED(variant, "stuuu", ""),
    [KIND_ALIGNED_32] = TYPED(aligned_32, "spdp", ""),
    [KIND_ALIGNED_64] = TYPED(aligned_64, "sddddppp", ""),
    [KIND_WIDE] = TYPED(wide, "s" TIMES_16("d") "pppp", ""),
    [KIND_LEAF] = TYPED(leaf, "s", ""),
    [KIND_THUNK] = TYPED(thunk, "sti", ""),
    [KIND_ALIGNED_256] = TYPED(aligned_256, "sddd" TIMES_4("ddd") TIMES_16("p"), ""),
    [KIND_LARGE] = TYPED(large, "s" TIMES_256("p") TIMES_256("d") "p", ""),
    [KIND_LARGE_VARIANT] = TYPED(large_variant, "stuuu" TIMES_256("dd") "dtuuu", ""),
    [KIND_VECTOR] = TYPED(vector, "sd", "p"),
    [KIND_TABLE] = TYPED(table, "sp", "pdp"),
    [KIND_TEXT] = TYPED(text, "sp", "d"),
    [KIND_POINTERS] = {"pointer array", "", "p", sizeof(word), new_pointers},
    [KIND_ENTRIES] = ARRAY(entry, "pdp"),
    [KIND_LOW_ARRAY] = ARRAY(low_tagged, "l"),
    [KIND_NAN_ARRAY] = ARRAY(nan_boxed, "n"),
    [KIND_VARIANTS] = ARRAY(variant, "dtuuu"),
    [KIND_ALIGNED_ARRAY] = ARRAY(aligned_32, "dpdp"),
    [KIND_BYTES] = {"bytes", "", "d", _Alignof(max_align_t), new_bytes},
    [KIND_FIXED_BYTES] = {"fixed bytes", "", "d", _Alignof(max_align_t), new_fixed_bytes},
    [KIND_UNTYPED_BYTES] = {"untyped bytes", "s", "d", _Alignof(max_align_t), new_untyped_bytes},
    [KIND_UNTYPED] = {"untyped", "s", "a", _Alignof(max_align_t), new_untyped},
    [KIND_UNTYPED_ALIGNED] = {"aligned untyped", "s", "a", UNTYPED_ALIGNMENT, new_untyped_aligned},
    [KIND_WEAK] = {"weak reference", "k", "", sizeof(word), NULL},
    [KIND_EPHEMERON] = {"ephemeron", "kv", "", sizeof(word), NULL},
};

uint64_t decoy_bits(const void *address)
{
    const uint64_t headers[] = {BRINK_IMPL_TYPE_OF(cons).header, BRINK_IMPL_TYPE_OF(wide).header,
                                BRINK_IMPL_TYPE_OF(variant).header, BRINK_IMPL_FILLER};
    const uint64_t bits = random_bits();
    const uint64_t header = headers[bits / 8 % COUNT_OF(headers)];
    switch (bits % 8) {
    case 0:
        return header;
    case 1:
        return header ^ (bits >> 8 & 0xff8);
    case 2:
        return header ^ (bits >> 8 & 0xffffffffe);
    case 3:
    case 4:
        return (uintptr_t)address;
    case 5:
        return (uintptr_t)address + (bits >> 8) % 4096 - 2048;
    default:
        return random_bits();
    }
}
