/* A thread is stopped for a collection at each instruction of stores that leave a slot half
 * written. Each case writes its pieces itself, so that it does not depend on what a compiler emits.
 */
#include "heap.h"
#include "stepper.h"
#include "tap.h"

#include <string.h>

/* A NaN-boxed value, as many interpreters declare it. */
typedef struct {
    uint32_t low, high;
} value;
#define BOX 0xfffc000000000000
BRINK_TAGGED(value, BOX, BOX);

enum { CHILDREN = 5 };

typedef struct {
    char kind;
    node *children[CHILDREN];
    value boxed;
} parent;
BRINK_TAGGED_TYPE(parent, value, children, boxed);

typedef char piece __attribute__((vector_size(16), aligned(1), may_alias));

static node *volatile child;
BRINK_ROOT(child);
static parent *volatile original, *volatile result;
BRINK_ROOT(original);
BRINK_ROOT(result);

static void (*collect)(void);
static parent *(*allocate)(void);

static const struct scene {
    const char *name;
    void (*prepare)(void);
    void (*stepped)(void);
    void (*check)(void);
} * scene;

static NOINLINE parent *new_young(void)
{
    return BRINK_NEW(parent);
}

static NOINLINE parent *new_fixed(void)
{
    return BRINK_NEW_FIXED(parent);
}

static NOINLINE parent *new_old(void)
{
    return BRINK_NEW_OLD(parent);
}

/* A global holds the struct for the stepped function to take. It is no longer the newest object. */
static parent *volatile handed;

static NOINLINE void prepare_struct(void)
{
    handed = allocate();
    child = list_new(1);
    make_garbage(64);
}

static NOINLINE void prepare_original(void)
{
    original = BRINK_NEW(parent);
    for (size_t i = 0; i < CHILDREN; i++)
        BRINK_SET(original->children[i], list_new(i + 1));
    prepare_struct();
}

/* The room that the next object will take is left full of pointers to a young object, which are
 * still that when their low byte has been zeroed. */
static NOINLINE void prepare_garbage(void)
{
    for (size_t i = 0; (uintptr_t)(child = list_new(1)) % 256 != 0; i++)
        brink_new_pointers(1 + i % 2);
    make_garbage(128);
    for (size_t i = 0; i <= sizeof(parent) / 8; i++)
        ((node *volatile *)brink_impl_thread.next)[i] = child;
}

/* The inline path, with the zeroing trimmed and split as gcc does it. */
static NOINLINE void zero_in_pieces(void)
{
    const uintptr_t cell = brink_impl_thread.next;
    *(volatile uint64_t *)cell = BRINK_IMPL_TYPE_OF(parent).header;
    *(volatile uintptr_t *)&brink_impl_thread.next = cell + 8 + sizeof(parent);
    volatile char *made = (volatile char *)cell + 8;
#pragma GCC unroll 4
    for (size_t at = 1; at + sizeof(piece) < sizeof(parent); at += sizeof(piece))
        *(volatile piece *)(made + at) = (piece){0};
    *(volatile piece *)(made + sizeof(parent) - sizeof(piece)) = (piece){0};
    made[0] = 0;
    result = (parent *)made;
}

static void check_zeroed(void)
{
    static const parent zeroed;
    CHECK(memcmp((const char *)result, (const char *)&zeroed, sizeof zeroed) == 0);
}

static NOINLINE void box_in_halves(void)
{
    parent *held = handed;
    const node *target = child;
    ((volatile value *)&held->boxed)->high = (uint32_t)((BOX | (uintptr_t)target) >> 32);
    ((volatile value *)&held->boxed)->low = (uint32_t)(uintptr_t)target;
    BRINK_KEEP_ALIVE(target);
    result = held;
}

static NOINLINE void box_with_barrier(void)
{
    const uint64_t bits = BOX | (uintptr_t)child;
    const value boxed = {(uint32_t)bits, (uint32_t)(bits >> 32)};
    BRINK_SET(original->boxed, boxed);
    result = original;
}

static void prepare_old_struct(void)
{
    original = BRINK_NEW(parent);
    clear_stack();
    brink_collect();
    prepare_struct();
}

static void check_boxed(void)
{
    CHECK(((uint64_t)result->boxed.high << 32 | result->boxed.low) == (BOX | (uintptr_t)child));
}

static void prepare_boxed(void)
{
    prepare_struct();
    box_in_halves();
    result = NULL;
}

/* Half-way, the slot has the tag of a pointer and the low half of a number. */
static NOINLINE void unbox_in_halves(void)
{
    parent *held = handed;
    ((volatile value *)&held->boxed)->low = 0x1234568;
    ((volatile value *)&held->boxed)->high = 1;
    result = held;
}

static void check_unboxed(void)
{
    CHECK(result->boxed.low == 0x1234568 && result->boxed.high == 1);
}

/* What gcc makes of a memcpy whose first byte is then overwritten. */
static NOINLINE void copy_in_pieces(void)
{
    const volatile char *from = (const char *)original;
    volatile char *to = (char *)handed;
    for (size_t at = 1; at + sizeof(piece) < sizeof(parent); at += sizeof(piece))
        *(volatile piece *)(to + at) = *(const volatile piece *)(from + at);
    BRINK_KEEP_ALIVE(from);
    result = (parent *)to;
}

static void check_copied(void)
{
    for (size_t i = 0; i < CHILDREN; i++)
        CHECK(result->children[i] == original->children[i] &&
              list_is_whole(result->children[i], i + 1));
}

/* The same, from an element that is reached by a base and an index. */
static volatile size_t element = 30;

static NOINLINE void prepare_array(void)
{
    original = BRINK_NEW_ARRAY(parent, element + 1);
    for (size_t i = 0; i < CHILDREN; i++)
        BRINK_SET(original[element].children[i], list_new(i + 1));
    prepare_struct();
}

static NOINLINE void copy_element(void)
{
    const volatile char *from = (const char *)original;
    volatile char *to = (char *)handed;
    const size_t offset = element * sizeof(parent);
    for (size_t at = 1; at + sizeof(piece) < sizeof(parent); at += sizeof(piece))
        *(volatile piece *)(to + at) = *(const volatile piece *)(from + offset + at);
    BRINK_KEEP_ALIVE(from);
    result = (parent *)to;
}

static void check_element(void)
{
    original += element;
    check_copied();
    original = NULL;
}

/* What compilers make of clearing a struct and setting its first byte. It has been promoted. */
static void prepare_promoted(void)
{
    prepare_original();
    clear_stack();
    brink_collect();
}

static NOINLINE void clear_in_pieces(void)
{
    volatile char *to = (char *)original;
    *(volatile piece *)(to + 17) = (piece){0};
    *(volatile piece *)(to + 1) = (piece){0};
    *(volatile piece *)(to + 33) = (piece){0};
    *(volatile piece *)(to + sizeof(parent) - sizeof(piece)) = (piece){0};
    result = (parent *)to;
}

/* One collection a round, since the first would move all that later ones could get wrong. */
static void stop_at_each_instruction(void)
{
    stepper_start(STOP_DIRECTLY, collect);
    size_t skipped = 0;
    for (size_t stops = 1; stops != 0; skipped++) {
        brink_collect_young();
        scene->prepare();
        stops = stepper_run(scene->stepped, skipped, 1);
        handed = NULL;
        clear_stack();
        brink_collect();
        scene->check();
    }
    CHECK(skipped > 5);
}

int main(void)
{
    static const struct scene scenes[] = {
        {"a new object is zeroed in pieces", prepare_garbage, zero_in_pieces, check_zeroed},
        {"BRINK_SET stores a struct of two halves", prepare_old_struct, box_with_barrier,
         check_boxed},
        {"an old struct is cleared in pieces", prepare_promoted, clear_in_pieces, check_zeroed},
        {"an element of an array is copied", prepare_array, copy_element, check_element},
        {"a pointer is boxed in halves", prepare_struct, box_in_halves, check_boxed},
        {"a number replaces a pointer in halves", prepare_boxed, unbox_in_halves, check_unboxed},
        {"a struct is copied in unaligned pieces", prepare_original, copy_in_pieces, check_copied}};
    static parent *(*const allocators[])(void) = {new_young, new_fixed, new_old};
    for (size_t i = 0; i < sizeof scenes / sizeof scenes[0]; i++) {
        scene = &scenes[i];
        for (size_t way = 0; way < (i < 4 ? 1 : 3); way++) {
            allocate = allocators[way];
            collect = brink_collect_young;
            tap_case(scene->name, "verify=1", stop_at_each_instruction);
            collect = brink_collect;
            tap_case(scene->name, way == 1 ? "major=copy" : "major=compact",
                     stop_at_each_instruction);
        }
    }
    return tap_done();
}
