/* The kinds of object in the graph. A layout gives each word a role, so that one model and one set
 * of operations serve them all. */
#ifndef GRAPH_KINDS_H
#define GRAPH_KINDS_H

#include <brink.h>

typedef uint64_t word __attribute__((may_alias));

enum role {
    ROLE_STAMP = 's', /* the first word, if any: it never changes, and no two objects share it */
    ROLE_DATA = 'd',
    ROLE_POINTER = 'p',
    ROLE_LOW_TAGGED = 'l',
    ROLE_NAN_BOXED = 'n',
    ROLE_UNION_TAG = 't', /* bit i: the word i + 1 places on is a pointer */
    ROLE_UNION = 'u',
    ROLE_INDIRECTION = 'i', /* set once */
    ROLE_WEAK_KEY = 'k',
    ROLE_WEAK_VALUE = 'v',
    ROLE_AMBIGUOUS = 'a', /* it may point into any object, or just past it with a tag */
    ROLE_PINNED = 'x'     /* a word that Brink cannot see */
};

typedef uint64_t low_tagged;
BRINK_TAGGED_UNLESS(low_tagged, 1, 0);

#define NAN_BOX ((uint64_t)0xfffc << 48)
typedef uint64_t nan_boxed;
BRINK_TAGGED(nan_boxed, NAN_BOX, NAN_BOX);

typedef struct branch {
    uint64_t stamp;
    struct branch *left, *right;
} branch;
BRINK_TYPE(branch, left, right);

typedef struct entry {
    void *key;
    uint64_t data;
    void *value;
} entry;
BRINK_TYPE(entry, key, value);

/* The second group is for structs of one size only. */
enum form { FORM_PLAIN, FORM_TRY, FORM_OLD, FORM_TRY_OLD, FORM_FIXED, FORM_TRY_FIXED };

struct kind {
    const char *name;
    const char *head;    /* the roles of the first words */
    const char *element; /* and of each element after them */
    size_t alignment;
    void *(*allocate)(enum form form, size_t count);
};

enum kind_index {
    KIND_LINK,
    KIND_PAIR,
    KIND_CONS,
    KIND_BRANCH,
    KIND_RECORD,
    KIND_LOW_BOX,
    KIND_NAN_BOX,
    KIND_VARIANT,
    KIND_ALIGNED_32,
    KIND_ALIGNED_64,
    KIND_WIDE,
    KIND_LEAF,
    KIND_THUNK,
    KIND_ALIGNED_256,
    KIND_LARGE,
    KIND_LARGE_VARIANT,
    KIND_VECTOR,
    KIND_TABLE,
    KIND_TEXT,
    KIND_POINTERS,
    KIND_ENTRIES,
    KIND_LOW_ARRAY,
    KIND_NAN_ARRAY,
    KIND_VARIANTS,
    KIND_ALIGNED_ARRAY,
    KIND_BYTES,
    KIND_FIXED_BYTES,
    KIND_UNTYPED_BYTES,
    KIND_UNTYPED,
    KIND_UNTYPED_ALIGNED,
    KIND_WEAK,
    KIND_EPHEMERON,
    KIND_COUNT,

    /* Small structs with a pointer come first, then other structs, then the kinds with elements.
     * Those with ambiguous words are last, as only some runs have them. */
    LINKED_KINDS = KIND_LEAF,
    STRUCT_KINDS = KIND_VECTOR,
    UNAMBIGUOUS_KINDS = KIND_UNTYPED
};

enum { THUNK_TAG = 1, THUNK_TARGET = 2, WEAK_KEY = 0, WEAK_VALUE = 1 };

extern const struct kind kinds[KIND_COUNT];

static inline bool kind_is_untyped(const struct kind *kind)
{
    return kind >= &kinds[KIND_UNTYPED_BYTES] && kind <= &kinds[KIND_UNTYPED_ALIGNED];
}

/* A word that the collector must not be fooled by: it looks like a header, or like `address`. */
uint64_t decoy_bits(const void *address);

#endif
