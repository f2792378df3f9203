#include "trap/pages.h"

#include "trap/tools.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

bool (*pages_should_fail)(enum page_call call);

static bool refused(enum page_call call)
{
    return pages_should_fail != NULL && pages_should_fail(call);
}

size_t pages_size(void)
{
    return (size_t)getpagesize();
}

static uintptr_t map(size_t bytes, int protection)
{
    if (refused(PAGE_MMAP))
        return 0;
    void *start = mmap(NULL, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return start == MAP_FAILED ? 0 : (uintptr_t)start;
}

uintptr_t pages_reserve(size_t bytes, size_t alignment)
{
    const size_t slack = excess(alignment, pages_size());
    const uintptr_t mapping = map(bytes + slack, PROT_NONE);
    if (mapping == 0)
        return 0;
    const uintptr_t start = align_up(mapping, alignment);
    pages_unmap(mapping, start - mapping);
    pages_unmap(start + bytes, mapping + slack - start);
    return start;
}

uintptr_t pages_map(size_t bytes)
{
    return map(bytes, PROT_READ | PROT_WRITE);
}

void pages_unmap(uintptr_t start, size_t bytes)
{
    /* At the mapping limit a cut can be refused. The memory at least goes back. */
    if (bytes != 0 && munmap((void *)start, bytes) != 0)
        (void)madvise((void *)start, bytes, MADV_DONTNEED);
}

static bool protect(uintptr_t start, size_t bytes, int protection)
{
    return !refused(PAGE_MPROTECT) && mprotect((void *)start, bytes, protection) == 0;
}

bool pages_open(uintptr_t start, size_t bytes)
{
    return protect(start, bytes, PROT_READ | PROT_WRITE);
}

bool pages_close(uintptr_t start, size_t bytes)
{
    return protect(start, bytes, PROT_NONE);
}

bool pages_guard(uintptr_t start, size_t bytes)
{
    if (!pages_close(start, bytes))
        return false;
    tools_declare_defined(start, bytes);
    return true;
}

bool pages_release(uintptr_t start, size_t bytes)
{
    return !refused(PAGE_MADVISE) && madvise((void *)start, bytes, MADV_DONTNEED) == 0;
}

void pages_prefer_huge(uintptr_t start, size_t bytes, bool huge)
{
    if (!refused(PAGE_MADVISE))
        (void)madvise((void *)start, bytes, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

static uintptr_t move_break(intptr_t bytes)
{
    const intptr_t before = (intptr_t)sbrk(bytes);
    return before == -1 ? 0 : (uintptr_t)before;
}

uintptr_t pages_move_break(intptr_t bytes)
{
    return refused(PAGE_SBRK) ? 0 : move_break(bytes);
}

uintptr_t pages_break(void)
{
    return move_break(0);
}

bool pages_are_mapped(struct range range)
{
    const uintptr_t start = align_down(range.start, pages_size());
    /* The raw call is no cancellation point. */
    tools_quiet(true);
    const bool mapped = syscall(SYS_msync, start, range.end - start, MS_ASYNC) == 0;
    tools_quiet(false);
    return mapped;
}

bool pages_can_read(uintptr_t address)
{
    /* The kernel reads the set before it rejects the operation, and says which went wrong. */
    tools_quiet(true);
    const long result = syscall(SYS_rt_sigprocmask, -1, align_down(address, 8), NULL, 8);
    tools_quiet(false);
    return address >= WORD_BYTES && result != 0 && errno != EFAULT;
}
