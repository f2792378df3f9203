#include "trap/tools.h"

#include "arch/arch.h"

enum {
    VALGRIND_IS_RUNNING = 0x1001,
    VALGRIND_REGISTER_STACK = 0x1501,
    VALGRIND_CHANGE_REPORTING = 0x1801,
    MEMCHECK_MAKE_DEFINED = 0x4d430002
};

#define SANITIZER(name) __asm__(#name) __attribute__((weak, visibility("default")))

extern void *asan_fake_stack(void) SANITIZER(__asan_get_current_fake_stack);
extern void *asan_fake_frame(void *fake_stack, void *address, void **start, void **end)
    SANITIZER(__asan_addr_is_in_fake_stack);
extern void lsan_add_root(const void *start, size_t bytes) SANITIZER(__lsan_register_root_region);
extern void *unsafe_stack_bottom(void) SANITIZER(__get_unsafe_stack_bottom);
extern void *unsafe_stack_top(void) SANITIZER(__get_unsafe_stack_top);

static uintptr_t request(uintptr_t number, uintptr_t first, uintptr_t second)
{
    const uintptr_t words[6] = {number, first, second, 0, 0, 0};
    return arch_valgrind_request(words);
}

bool tools_in_valgrind(void)
{
    return request(VALGRIND_IS_RUNNING, 0, 0) != 0;
}

void tools_declare_defined(uintptr_t start, size_t bytes)
{
    request(MEMCHECK_MAKE_DEFINED, start, bytes);
}

void tools_declare_stack(struct range stack)
{
    request(VALGRIND_REGISTER_STACK, stack.start, stack.end);
}

void tools_quiet(bool quiet)
{
    request(VALGRIND_CHANGE_REPORTING, quiet ? 1 : UINTPTR_MAX, 0);
}

void tools_declare_heap(struct range heap)
{
    if (lsan_add_root != NULL)
        lsan_add_root((const void *)heap.start, range_bytes(heap));
}

void *tools_fake_stack(void)
{
    return asan_fake_stack != NULL ? asan_fake_stack() : NULL;
}

bool tools_fake_frame(void *fake_stack, uintptr_t word, struct range *frame)
{
    void *start = NULL;
    void *end = NULL;
    if (asan_fake_frame(fake_stack, (void *)word, &start, &end) == NULL)
        return false;
    *frame = (struct range){(uintptr_t)start, (uintptr_t)end};
    return true;
}

struct range tools_unsafe_stack(void)
{
    if (unsafe_stack_bottom == NULL || unsafe_stack_top == NULL)
        return (struct range){0, 0};
    return (struct range){(uintptr_t)unsafe_stack_bottom(), (uintptr_t)unsafe_stack_top()};
}
