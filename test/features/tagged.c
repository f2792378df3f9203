/* Words that hold either a pointer or an immediate. */
#include "regimes.h"

#include <stdlib.h>

enum { COUNT = 600 };

#define ADDRESS_BITS ((uint64_t)0x0000fffffffffff8)

/* Odd words are immediates. Pointers have tags in the other low bits, and at the top. */
typedef uint64_t low;
BRINK_TAGGED(low, 1, 0);

/* One pattern of the top bits is a pointer, and all else is a double. */
#define BOX ((uint64_t)0xfffc << 48)
typedef struct {
    uint64_t bits;
} boxed;
BRINK_TAGGED(boxed, (uint64_t)0xffff << 48, BOX);

/* Words whose two low bits are clear are immediates. */
typedef int64_t inverse;
BRINK_TAGGED_UNLESS(inverse, 3, 0);

#define DEFINE_HOLDER(V)                                  \
    typedef struct {                                      \
        V first;                                          \
        node *plain;                                      \
        V rest[];                                         \
    } holder_##V;                                         \
    BRINK_TAGGED_TYPE(holder_##V, V, first, plain, rest); \
    typedef struct {                                      \
        V car, cdr;                                       \
    } pair_##V;                                           \
    BRINK_TAGGED_TYPE(pair_##V, V, car, cdr);             \
    static V roots_##V[2 * COUNT];                        \
    BRINK_ROOT_TAGGED(roots_##V, V)
DEFINE_HOLDER(low);
DEFINE_HOLDER(boxed);
DEFINE_HOLDER(inverse);

static const struct scheme {
    uint64_t pointer_tags[3];
    uint64_t immediate_tag;
} low_scheme = {{0, 6, (uint64_t)0x8001 << 48 | 2}, 1},
  boxed_scheme = {{BOX, BOX | 1, BOX | 7}, (uint64_t)0x3ff0 << 48}, inverse_scheme = {{1, 2, 7}, 4};

static node *untag(uint64_t word)
{
    return (node *)(word & ADDRESS_BITS);
}

/* Each pointer is followed by an immediate that has the same address in its bits. */
static NOINLINE void fill_pair(void *pair, size_t id, const struct scheme *scheme)
{
    brink_impl_word *words = pair;
    const uint64_t address = (uintptr_t)regime_keep(witness_new(id));
    BRINK_SET(words[0], address | scheme->pointer_tags[id % 3]);
    BRINK_SET(words[1], address | scheme->immediate_tag);
}

static NOINLINE bool pair_has_moved(const void *pair, size_t id, const struct scheme *scheme)
{
    const brink_impl_word *words = pair;
    const node *witness = untag(words[0]);
    CHECK((words[0] & ~ADDRESS_BITS) == scheme->pointer_tags[id % 3] &&
          witness_is_whole(witness, id));
    CHECK(words[1] == (~(uint64_t)witness->key | scheme->immediate_tag));
    return witness_has_moved(witness);
}

static void check_range(void *words, const struct scheme *scheme)
{
    for (size_t i = 0; i < COUNT; i++)
        fill_pair((uint64_t *)words + 2 * i, i, scheme);
    regime_collect();
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i++)
        moved += pair_has_moved((uint64_t *)words + 2 * i, i, scheme);
    CHECK_MOST_MOVED(moved, COUNT);
}

static void check_pairs(void **pairs, const struct scheme *scheme)
{
    for (size_t i = 0; i < COUNT; i++)
        fill_pair(pairs[i], i, scheme);
    regime_collect();
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i++)
        moved += pair_has_moved(pairs[i], i, scheme);
    CHECK_MOST_MOVED(moved, COUNT);
}

#define DEFINE_CASE(V)                                                                        \
    static void case_##V(void)                                                                \
    {                                                                                         \
        void **pairs = brink_new_pointers(COUNT);                                             \
        for (size_t i = 0; i < COUNT; i++)                                                    \
            BRINK_SET(pairs[i], i % 2 ? (void *)BRINK_NEW(pair_##V) : BRINK_NEW_ARRAY(V, 2)); \
        check_pairs(pairs, &V##_scheme);                                                      \
        check_range(roots_##V, &V##_scheme);                                                  \
        check_range(BRINK_NEW_ARRAY(pair_##V, COUNT), &V##_scheme);                           \
        holder_##V *holder = BRINK_NEW_FLEX(holder_##V, rest, 2 * (size_t)COUNT);             \
        BRINK_SET(holder->plain, witness_new(1));                                             \
        check_range(holder->rest, &V##_scheme);                                               \
        CHECK(witness_is_whole(holder->plain, 1));                                            \
        void *added = calloc(2 * (size_t)COUNT, sizeof(V));                                   \
        CHECK(BRINK_ROOT_ADD_TAGGED(added, 2 * (size_t)COUNT, V) == 0);                       \
        check_range(added, &V##_scheme);                                                      \
        CHECK(brink_root_remove(added) == 0);                                                 \
        free(added);                                                                          \
    }
DEFINE_CASE(low)
DEFINE_CASE(boxed)
DEFINE_CASE(inverse)

static void tagged_locals(void)
{
    volatile uint64_t locals[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        locals[i] = (uintptr_t)witness_new(i) | boxed_scheme.pointer_tags[i % 3];
    regime_collect();
    for (size_t i = 0; i < COUNT; i++)
        CHECK(witness_is_whole(untag(locals[i]), i) && !witness_has_moved(untag(locals[i])));
}

static brink_weak *watched[COUNT];
BRINK_ROOT(watched);

static NOINLINE void point_just_past_fixed(volatile low *words)
{
    for (size_t i = 0; i < COUNT; i++) {
        const size_t bytes = i % 8 == 0 ? 5000 : 24;
        char *fixed = brink_new_fixed_bytes(bytes);
        watched[i] = brink_weak_new(fixed);
        words[i] = (uintptr_t)(fixed + bytes) | 6;
    }
}

/* A field may hold such a value, so whatever it is loaded into has to keep the object too. */
static void tagged_just_past(void)
{
    volatile low locals[COUNT];
    for (int is_untyped = 0; is_untyped < 2; is_untyped++) {
        volatile low *words = is_untyped ? brink_malloc(sizeof locals) : locals;
        point_just_past_fixed(words);
        clear_stack();
        brink_collect();
        for (size_t i = 0; i < COUNT; i++)
            CHECK(words[i] != 0 && brink_weak_get(watched[i]) != NULL);
    }
}

int main(void)
{
    regimes_case("low-bit tags in fields, arrays and roots", case_low);
    regimes_case("NaN-boxing in fields, arrays and roots", case_boxed);
    regimes_case("a tag that marks the immediates", case_inverse);
    regimes_case("a tagged pointer in a local pins", tagged_locals);
    tap_case("so does one that is just past a fixed object", "", tagged_just_past);
    return tap_done();
}
