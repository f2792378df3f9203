#include "trap/pages.h"

#include "trap/refusal.h"
#include "trap/tools.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* MAP_FIXED_NOREPLACE and MADV_DONTNEED_LOCKED, which older headers lack. */
enum { MAP_THERE_OR_NOWHERE = 0x100000, RELEASE_EVEN_IF_LOCKED = 24 };

bool (*pages_should_fail)(enum page_call call);
struct page_refusals page_refusals;

static bool refused(enum page_call call)
{
    return pages_should_fail != NULL && pages_should_fail(call);
}

size_t pages_size(void)
{
    return (size_t)getpagesize();
}

static bool failed(const char *call)
{
    if (is_refusal(errno))
        page_refusals.call = call;
    page_refusals.is_over_lock_limit |= errno == EAGAIN;
    return false;
}

/* Where the system makes huge pages of everything, a touched byte would cost 2 MiB, and heap_limit
 * could not hold. */
static void keep_pages_small(uintptr_t start, size_t bytes)
{
    (void)madvise((void *)start, bytes, MADV_NOHUGEPAGE);
}

uintptr_t pages_map_as(uintptr_t at, size_t bytes, int protection)
{
    if (refused(PAGE_MMAP)) {
        errno = ENOMEM;
        return 0;
    }
    void *start = mmap((void *)at, bytes, protection,
                       MAP_PRIVATE | MAP_ANONYMOUS | (at != 0 ? MAP_THERE_OR_NOWHERE : 0), -1, 0);
    if (start == MAP_FAILED)
        return failed("mmap");
    /* Before Linux 4.17 the address was only a hint. */
    if (at != 0 && (uintptr_t)start != at) {
        pages_unmap((uintptr_t)start, bytes);
        errno = EEXIST;
        return 0;
    }
    keep_pages_small((uintptr_t)start, bytes);
    return (uintptr_t)start;
}

uintptr_t pages_map(size_t bytes)
{
    return pages_map_as(0, bytes, PROT_READ | PROT_WRITE);
}

void pages_unmap(uintptr_t start, size_t bytes)
{
    /* At the mapping limit a cut can be refused. The memory at least goes back. */
    if (bytes != 0 && munmap((void *)start, bytes) != 0)
        (void)madvise((void *)start, bytes, MADV_DONTNEED);
}

static bool protect(uintptr_t start, size_t bytes, int protection)
{
    return !refused(PAGE_MPROTECT) &&
           (mprotect((void *)start, bytes, protection) == 0 || failed("mprotect"));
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
    return !refused(PAGE_MADVISE) &&
           (madvise((void *)start, bytes, MADV_DONTNEED) == 0 ||
            (errno == EINVAL && madvise((void *)start, bytes, RELEASE_EVEN_IF_LOCKED) == 0));
}

void pages_prefer_huge(uintptr_t start, size_t bytes, bool huge)
{
    if (!refused(PAGE_MADVISE))
        (void)madvise((void *)start, bytes, huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

void pages_touch(struct range pages, bool asks_for_huge)
{
    if (asks_for_huge)
        (void)madvise((void *)pages.start, range_bytes(pages), MADV_HUGEPAGE);
    for (uintptr_t page = pages.start; page < pages.end; page += pages_size())
        __atomic_compare_exchange_n((volatile uintptr_t *)page, &(uintptr_t){0}, 0, false,
                                    __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

static uintptr_t move_break(intptr_t bytes)
{
    const intptr_t before = (intptr_t)sbrk(bytes);
    return before == -1 ? 0 : (uintptr_t)before;
}

uintptr_t pages_move_break(intptr_t bytes)
{
    const uintptr_t before = refused(PAGE_SBRK) ? 0 : move_break(bytes);
    if (before != 0 && bytes > (intptr_t)pages_size()) {
        const uintptr_t first = align_up(before, pages_size());
        keep_pages_small(first, before + (size_t)bytes - first);
    }
    return before;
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
    if (mapped || !is_refusal(errno))
        return mapped;
    uintptr_t page = start;
    while (page < range.end && pages_can_read(page))
        page += pages_size();
    return page >= range.end;
}

bool pages_can_read(uintptr_t address)
{
    /* The kernel reads the set before it rejects the operation, and says which went wrong. */
    tools_quiet(true);
    const long result = syscall(SYS_rt_sigprocmask, -1, align_down(address, 8), NULL, 8);
    tools_quiet(false);
    call_is_needed(result != 0 && is_refusal(errno), "rt_sigprocmask");
    return address >= WORD_BYTES && result != 0 && errno != EFAULT;
}
