/* Nothing assumes 4 KiB pages. This program stands in for the C library's memory calls, and behaves
 * as a kernel with larger pages does: it aligns mappings, rounds lengths up and refuses an address
 * in the middle of a page. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { SLOTS = 50000, PINS = 500 };

static size_t page_bytes = 64 * KIB;
static size_t protections;

static uintptr_t round_up(uintptr_t value)
{
    return (value + page_bytes - 1) & ~(page_bytes - 1);
}

static int on_pages(long call, void *start, size_t bytes, int argument)
{
    CHECK_THAT((uintptr_t)start % page_bytes == 0, "call %ld at %p splits a page", call, start);
    return (int)syscall(call, start, round_up(bytes), argument);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved
int getpagesize(void)
{
    return (int)page_bytes;
}

void *mmap(void *hint, size_t bytes, int protection, int flags, int file, off_t offset)
{
    CHECK(hint == NULL && (flags & MAP_ANONYMOUS));
    const long mapping =
        syscall(SYS_mmap, NULL, round_up(bytes) + page_bytes, protection, flags, file, offset);
    return mapping == -1 ? MAP_FAILED : (void *)round_up((uintptr_t)mapping);
}

int munmap(void *start, size_t bytes)
{
    return on_pages(SYS_munmap, start, bytes, 0);
}

int mprotect(void *start, size_t bytes, int protection)
{
    __atomic_add_fetch(&protections, 1, __ATOMIC_RELAXED);
    return on_pages(SYS_mprotect, start, bytes, protection);
}

int madvise(void *start, size_t bytes, int advice)
{
    return on_pages(SYS_madvise, start, bytes, advice);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

/* The real stack grows by small pages, so it is grown beforehand. */
static NOINLINE void grow_stack(void)
{
    char frame[512 * KIB];
    memset(frame, 0, sizeof frame);
    BRINK_KEEP_ALIVE(frame);
}

static void use_everything(size_t index)
{
    (void)index;
    const trail *volatile pinned[PINS];
    node **table = brink_new_pointers(SLOTS);
    for (size_t i = 0; i < PINS; i++) {
        pinned[i] = trail_new();
        make_garbage(i % 5 * 8 * KIB);
    }
    for (size_t i = 0; i < SLOTS; i++)
        BRINK_SET(table[i], list_new(2));
    for (size_t bytes = 3 * KIB; bytes < 4 * MIB; bytes = bytes * 3 / 2)
        memset(brink_new_bytes(bytes), 0xff, bytes);
    churn();
    collect_and_overwrite();
    for (size_t i = 0; i < SLOTS; i++)
        CHECK(list_is_whole(table[i], 2));
    for (size_t i = 0; i < PINS; i++)
        trail_check_whole(pinned[i]);
}

static void large_pages(void)
{
    use_everything(0);
    crew_run(1, use_everything);
    check_traps_fired();
    CHECK(protections > 0);
}

int main(void)
{
    static const char *const modes[] = {"", "heap_limit=48M,major=compact", "backing=brk",
                                        "pause=1ms", "pause=1ms,major=copy"};
    grow_stack();
    for (size_t i = 0; i < sizeof modes / sizeof modes[0]; i++) {
        page_bytes = 16 * KIB;
        tap_case("16 KiB pages", modes[i], large_pages);
        page_bytes = 64 * KIB;
        tap_case("64 KiB pages", modes[i], large_pages);
    }
    return tap_done();
}
