/*
 * Allocation and the write barrier, as they are compiled into the program.
 *
 * Another thread may stop this one between any two instructions. That is safe because a collector
 * never changes a stopped thread's `next` or `store_next`, and because of the order of the stores
 * below.
 */
#ifndef BRINK_FAST_PATH_H
#define BRINK_FAST_PATH_H

#include "abi.h"
#include "declare.h"
#include "loops.h"
#include "numbers.h"

#include <brink/probe.h>

#if defined(BRINK_IMPL_HAS_PROBE) && !defined(BRINK_CHECKED)
#define BRINK_IMPL_TRAPPING 1
#else
#define BRINK_IMPL_TRAPPING 0
#endif

#define BRINK_IMPL_INLINE static inline __attribute__((always_inline, unused))
#define BRINK_IMPL_ORDER() __asm__ volatile("" : : : "memory")

/* Far enough ahead to hide a miss in the last cache. */
#define BRINK_IMPL_PREFETCH_DISTANCE 2048

typedef uint64_t brink_impl_word __attribute__((may_alias));
typedef uint64_t brink_impl_unaligned_word __attribute__((may_alias, aligned(1)));

BRINK_IMPL_INLINE size_t brink_impl_cell_bytes(size_t size)
{
    return 8 + (size == 0 ? 8 : (size + 7) / 8 * 8);
}

BRINK_IMPL_INLINE bool brink_impl_is_small(size_t size, size_t alignment)
{
    return alignment <= BRINK_IMPL_MAX_ALIGNMENT &&
           size <= BRINK_IMPL_MAX_CELL - 8 - (alignment > 8 ? alignment : 0);
}

BRINK_IMPL_INLINE struct brink_impl_room brink_impl_reserve(size_t bytes, unsigned flags)
{
    struct brink_impl_room room;
    room.start = brink_impl_thread.next;
    room.end = room.start + bytes;
#if BRINK_IMPL_TRAPPING
    if (!(flags & BRINK_IMPL_TRY)) {
        BRINK_IMPL_PROBE_NURSERY(room.start, room.end, brink_impl_thread.probe_offset);
        return room;
    }
#endif
    if (__builtin_expect(room.end > brink_impl_thread.limit, 0))
        room = brink_impl_refill(bytes, flags);
    return room;
}

/* Compilers drop a single dead store more readily than part of a memset. A short loop beats the
 * call that they would make of it. */
BRINK_IMPL_INLINE void brink_impl_zero(brink_impl_word *words, size_t count)
{
    if (!__builtin_constant_p(count) && count <= BRINK_IMPL_MAP_BYTES / 8) {
        words[0] = 0;
        for (; count >= 2; count -= 2) {
            __builtin_memset(words + count - 2, 0, 16);
            BRINK_IMPL_ORDER();
        }
        return;
    }
    if (count > 4) {
        __builtin_memset(words, 0, count * 8);
        return;
    }
    words[0] = 0;
    if (count > 1)
        words[1] = 0;
    if (count > 2)
        words[2] = 0;
    if (count > 3)
        words[3] = 0;
}

/* Everything below `next` can be walked, so headers are written before it moves. The fields are
 * zeroed last, where the compiler can drop the stores that the caller overwrites; a collector
 * therefore neither follows nor changes a word of a stopped thread's newest object. */
BRINK_IMPL_INLINE void *brink_impl_new_small(const uint64_t *header, size_t size, size_t alignment,
                                             unsigned flags)
{
    const size_t cell = brink_impl_cell_bytes(size);
    const size_t slack = alignment > 8 ? alignment : 0;
    const struct brink_impl_room room = brink_impl_reserve(cell + slack, flags);
    uintptr_t start = room.start;
    if ((flags & BRINK_IMPL_TRY) && start == 0)
        return NULL;
    __builtin_prefetch((const void *)(start + BRINK_IMPL_PREFETCH_DISTANCE), 1);
    if (slack != 0) {
        const size_t before = (0 - (start + 8)) & (alignment - 1);
        *(brink_impl_word *)start = BRINK_IMPL_FILLER + before;
        start += before;
        *(brink_impl_word *)(start + cell) = BRINK_IMPL_FILLER + (slack - before);
    }
    *(brink_impl_word *)start = *header;
    BRINK_IMPL_ORDER();
    brink_impl_thread.next = room.end;
    BRINK_IMPL_ORDER();
    void *const object = (void *)(start + 8);
    if (object == NULL)
        __builtin_unreachable();
    brink_impl_zero((brink_impl_word *)object, cell / 8 - 1);
    return object;
}

/* The header of a short array or flexible object, from its type's pattern. */
BRINK_IMPL_INLINE uint64_t brink_impl_short_header(uint64_t pattern, size_t cell)
{
    const uint64_t map = 0xffffULL << BRINK_IMPL_MAP_SHIFT;
    return (pattern & ~(map & map << (cell / 8 - 1))) + cell;
}

/* `count` is as brink_impl_new takes it, and `bytes` is the size that it comes to. */
BRINK_IMPL_INLINE void *brink_impl_new_variable(struct brink_impl_type *type, size_t alignment,
                                                size_t count, size_t bytes, unsigned flags,
                                                struct brink_impl_site *site)
{
    /* A constant size keeps its path free of branches. The collector then leaves the array where it
     * is, if it must. */
    if (site != NULL || alignment > 8 || bytes > BRINK_IMPL_MAP_BYTES ||
        (!(BRINK_SAFE_LOOPS && __builtin_constant_p(bytes)) && brink_impl_fixes_arrays))
        return brink_impl_new(type, count, flags, site);
    const uint64_t header =
        brink_impl_short_header(flags & BRINK_IMPL_ARRAY ? type->array_header : type->flex_header,
                                brink_impl_cell_bytes(bytes));
    return brink_impl_new_small(&header, bytes, 8, flags);
}

/* An impossible size comes out as SIZE_MAX, which no allocation meets. */
BRINK_IMPL_INLINE size_t brink_impl_bytes(size_t offset, size_t element, size_t n)
{
    size_t bytes;
    if (__builtin_mul_overflow(element, n, &bytes) || __builtin_add_overflow(bytes, offset, &bytes))
        return SIZE_MAX;
    return bytes;
}

BRINK_IMPL_INLINE void *brink_impl_new_array(struct brink_impl_type *type, size_t size,
                                             size_t alignment, size_t n, unsigned flags,
                                             struct brink_impl_site *site)
{
    return brink_impl_new_variable(type, alignment, n, brink_impl_bytes(0, size, n),
                                   flags | BRINK_IMPL_ARRAY, site);
}

/* Only the library can describe the extra elements of a member such as items[1]. They need no
 * description if they are too small to hold a pointer. */
BRINK_IMPL_INLINE void *brink_impl_new_flex(struct brink_impl_type *type, size_t size,
                                            size_t alignment, struct brink_impl_member member,
                                            size_t n, unsigned flags, struct brink_impl_site *site)
{
    const size_t wanted = brink_impl_bytes(member.offset, member.element_bytes, n);
    if (member.declared_bytes != 0 && member.element_bytes % 8 == 0)
        return brink_impl_new_open_ended(type, member, wanted, flags | BRINK_IMPL_FLEX, site);
    return brink_impl_new_variable(type, alignment, wanted, wanted < size ? size : wanted,
                                   flags | BRINK_IMPL_FLEX, site);
}

BRINK_IMPL_INLINE struct brink_impl_member brink_impl_member_of(size_t offset, size_t element_bytes,
                                                                size_t declared_bytes)
{
    const struct brink_impl_member member = {offset, element_bytes, declared_bytes};
    return member;
}

/* Follows the store. Until the entry counts, `value` and `slot` are held in registers, which pins
 * both objects. The store and the load of the mask are both volatile, so a cycle that begins in
 * between finds the value in the slot. */
BRINK_IMPL_INLINE void brink_impl_stored(uintptr_t slot, uintptr_t value)
{
    const uintptr_t base = brink_impl_thread.young_base;
    if ((slot & brink_impl_thread.young_mask) == base ||
        ((value ^ base) & brink_impl_thread.value_mask) != 0)
        return;
    BRINK_IMPL_ORDER();
    uintptr_t end = brink_impl_thread.store_next + 8;
#if BRINK_IMPL_TRAPPING
    BRINK_IMPL_PROBE_STORES(end);
#else
    if (__builtin_expect(end > brink_impl_thread.store_limit, 0)) {
        brink_impl_flush_stores();
        end = brink_impl_thread.store_next + 8;
    }
#endif
    *(brink_impl_word *)(end - 8) = slot;
    BRINK_IMPL_ORDER();
    brink_impl_thread.store_next = end;
    __asm__ volatile("" : : "r"(slot), "r"(value) : "memory");
}

BRINK_IMPL_INLINE uintptr_t brink_impl_bits(const volatile void *value, size_t size)
{
    uintptr_t bits = 0;
    __builtin_memcpy(&bits, (const void *)(uintptr_t)value, size < 8 ? size : 8);
    return bits;
}

#define BRINK_IMPL_CALL(T, n, flags) \
    ((T *)brink_impl_new(&BRINK_IMPL_TYPE_OF(T), n, flags, BRINK_IMPL_SITE))

/* A struct with more than a word that is not declared as single pointers may have an array inside.
 */
#if BRINK_SAFE_LOOPS
#define BRINK_IMPL_MAY_BE_FIXED(T) false
#else
#define BRINK_IMPL_MAY_BE_FIXED(T) \
    (sizeof(T) > 8 + 8 * (size_t)BRINK_IMPL_SINGLE_WORDS(T) && brink_impl_fixes_arrays)
#endif

#define BRINK_IMPL_NEW(T, flags)                                                               \
    (brink_impl_is_small(sizeof(T), __alignof__(T)) && !BRINK_IMPL_MAY_BE_FIXED(T)             \
         ? (T *)BRINK_IMPL_NEW_SMALL(&BRINK_IMPL_TYPE_OF(T), sizeof(T), __alignof__(T), flags) \
         : BRINK_IMPL_CALL(T, 1, flags))

#define BRINK_IMPL_NEW_ARRAY(T, n, flags)                                                       \
    ((T *)brink_impl_new_array(BRINK_IMPL_ELEMENT_TYPE(T), sizeof(T), __alignof__(T), n, flags, \
                               BRINK_IMPL_SITE))

/* The conditional has the compiler check that `array` points at a T. */
#define BRINK_IMPL_RESIZE(T, array, n, flags)                                           \
    ((T *)brink_impl_resize(BRINK_IMPL_ELEMENT_TYPE(T), 1 ? (array) : (T *)0, n, flags, \
                            BRINK_IMPL_SITE))

#define BRINK_IMPL_NEW_FLEX(T, member, n, flags)                                              \
    ((T *)brink_impl_new_flex(&BRINK_IMPL_TYPE_OF(T), sizeof(T), __alignof__(T),              \
                              brink_impl_member_of(offsetof(T, member),                       \
                                                   sizeof(((T *)0)->member[0]),               \
                                                   BRINK_IMPL_ARRAY_BYTES(((T *)0)->member)), \
                              n, flags, BRINK_IMPL_SITE))

/* The value is computed first, so that the slot's address pins nothing meanwhile. */
#define BRINK_IMPL_OPERANDS(lvalue, value, v, slot) \
    BRINK_IMPL_VALUE_TYPE(lvalue) v = (value);      \
    __typeof__(lvalue) *const slot = &(lvalue)

/* The value of a store. A bare `v` would do, but clang warns where that goes unused. No compiler
 * warns of a call or an assignment. */
#ifdef __cplusplus
template <class X> BRINK_IMPL_INLINE X brink_impl_result(X value)
{
    return value;
}
#define BRINK_IMPL_RESULT_ROOM(v)
#define BRINK_IMPL_RESULT(v) brink_impl_result(v)
#else
#define BRINK_IMPL_RESULT_ROOM(v) __typeof__(v) BRINK_IMPL_JOIN(v, _result);
#define BRINK_IMPL_RESULT(v) *&BRINK_IMPL_JOIN(v, _result) = v
#endif

#define BRINK_IMPL_SET(lvalue, value, id)                                       \
    BRINK_IMPL_SET_NAMED(lvalue, value, BRINK_IMPL_JOIN(brink_impl_value_, id), \
                         BRINK_IMPL_JOIN(brink_impl_slot_, id))
#define BRINK_IMPL_SET_NAMED(lvalue, value, v, slot)                                             \
    __extension__({                                                                              \
        BRINK_IMPL_OPERANDS(lvalue, value, v, slot);                                             \
        BRINK_IMPL_RESULT_ROOM(v)                                                                \
        if (sizeof(__typeof__(v)) > 8)                                                           \
            brink_copy((void *)(uintptr_t)slot, (const void *)(uintptr_t)&v,                     \
                       sizeof(__typeof__(v)));                                                   \
        else if (sizeof(__typeof__(v)) == 8 && BRINK_IMPL_IS_PLAIN(slot))                        \
            brink_impl_store_whole((uintptr_t)slot, brink_impl_bits(&v, sizeof(__typeof__(v)))); \
        else                                                                                     \
            *slot = v;                                                                           \
        if (sizeof(__typeof__(v)) == 8)                                                          \
            brink_impl_stored((uintptr_t)slot, brink_impl_bits(&v, sizeof(__typeof__(v))));      \
        BRINK_IMPL_RESULT(v);                                                                    \
    })

/* True unless assigning to *slot means more than copying bytes. */
#ifdef __cplusplus
#define BRINK_IMPL_IS_PLAIN(slot) __is_trivially_copyable(__typeof__(*slot))
#else
#define BRINK_IMPL_IS_PLAIN(slot)                                \
    (!__builtin_types_compatible_p(volatile __typeof__(*slot) *, \
                                   volatile _Atomic BRINK_IMPL_VALUE_TYPE(*slot) *))
#endif

/* One store, so that no collector sees half of it. A compiler may split any store that is not
 * volatile, and does so with a tagged value that is a struct. */
BRINK_IMPL_INLINE void brink_impl_store_whole(uintptr_t slot, uintptr_t value)
{
    *(volatile brink_impl_unaligned_word *)slot = value;
}

#define BRINK_IMPL_SET_ATOMIC(lvalue, value, id)                                       \
    BRINK_IMPL_SET_ATOMIC_NAMED(lvalue, value, BRINK_IMPL_JOIN(brink_impl_value_, id), \
                                BRINK_IMPL_JOIN(brink_impl_slot_, id))
#define BRINK_IMPL_SET_ATOMIC_NAMED(lvalue, value, v, slot)                 \
    __extension__({                                                         \
        BRINK_IMPL_OPERANDS(lvalue, value, v, slot);                        \
        BRINK_IMPL_RESULT_ROOM(v)                                           \
        BRINK_IMPL_ASSERT_IN_CODE(sizeof(__typeof__(v)) == 8,               \
                                  "brink: an atomic store takes one word"); \
        brink_impl_store_atomic(slot, brink_impl_bits(&v, 8));              \
        BRINK_IMPL_RESULT(v);                                               \
    })

#define BRINK_IMPL_COMPARE_AND_SWAP(lvalue, expected, value, id)              \
    BRINK_IMPL_COMPARE_AND_SWAP_NAMED(lvalue, expected, value,                \
                                      BRINK_IMPL_JOIN(brink_impl_value_, id), \
                                      BRINK_IMPL_JOIN(brink_impl_slot_, id))
#define BRINK_IMPL_COMPARE_AND_SWAP_NAMED(lvalue, expected, value, v, slot)                    \
    __extension__({                                                                            \
        BRINK_IMPL_OPERANDS(lvalue, value, v, slot);                                           \
        BRINK_IMPL_ASSERT_IN_CODE(sizeof(__typeof__(v)) == 8, "brink: a swap takes one word"); \
        (void)sizeof(__typeof__(v = *(expected)));                                             \
        brink_impl_swap(slot, expected, brink_impl_bits(&v, 8));                               \
    })

BRINK_IMPL_INLINE void brink_impl_store_atomic(volatile void *slot, uintptr_t value)
{
    __atomic_store_n((volatile brink_impl_word *)slot, value, __ATOMIC_SEQ_CST);
    brink_impl_stored((uintptr_t)slot, value);
}

BRINK_IMPL_INLINE bool brink_impl_swap(volatile void *slot, void *expected, uintptr_t value)
{
    if (!__atomic_compare_exchange_n((volatile brink_impl_word *)slot, (brink_impl_word *)expected,
                                     value, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
        return false;
    brink_impl_stored((uintptr_t)slot, value);
    return true;
}

/* Including brink.h is what makes an executable or shared object's globals roots, and what installs
 * the fault handler before its first probe. */
#ifndef BRINK_IMPL_LIBRARY
static const char brink_impl_anchor = 0;

#if defined(__has_feature)
#if __has_feature(safe_stack)
extern __thread void *brink_impl_unsafe_pointer __asm__("__safestack_unsafe_stack_ptr");

static void *const *brink_impl_unsafe_stack(void)
{
    return &brink_impl_unsafe_pointer;
}
#define BRINK_IMPL_UNSAFE_STACK brink_impl_unsafe_stack
#endif
#endif
#ifndef BRINK_IMPL_UNSAFE_STACK
#define BRINK_IMPL_UNSAFE_STACK NULL
#endif

BRINK_IMPL_CONSTRUCTOR brink_impl_load(void)
{
    brink_impl_file_load(&brink_impl_anchor,
                         (BRINK_IMPL_TRAPPING ? BRINK_IMPL_TRAPS : 0) |
                             (BRINK_SAFE_LOOPS ? 0 : BRINK_IMPL_MAY_HIDE_ARRAYS),
                         BRINK_IMPL_UNSAFE_STACK);
    brink_impl_numbers_add();
}

__attribute__((destructor(101))) static void brink_impl_unload(void)
{
    brink_impl_module_unload(&brink_impl_anchor);
}
#endif

#endif
