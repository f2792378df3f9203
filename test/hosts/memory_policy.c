/* The kernel's treatment of memory: huge pages, core files and mlockall. */
#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#define LOCK_LIMIT (8 * MIB)

/* Sums the mappings that hold `address`, or all if that is NULL, and lack the flag `flag`. */
static size_t bytes_without(const char *flag, const void *address)
{
    tap_skip_if_emulated("the mappings are the emulator's");
    FILE *maps = fopen("/proc/self/smaps", "r");
    char line[512];
    uintptr_t start = 0;
    uintptr_t end = 0;
    size_t bytes = 0;
    CHECK(maps != NULL);
    while (fgets(line, sizeof line, maps) != NULL) {
        char *rest = NULL;
        const uintptr_t number = strtoul(line, &rest, 16);
        if (*rest == '-') {
            start = number;
            end = strtoul(rest + 1, NULL, 16);
        } else if (strncmp(line, "VmFlags:", 8) == 0 && strstr(line, flag) == NULL &&
                   (address == NULL || (uintptr_t)address - start < end - start)) {
            bytes += end - start;
        }
    }
    CHECK(fclose(maps) == 0);
    return bytes;
}

static node *list;
BRINK_ROOT(list);

static void make_old_list(void)
{
    list = list_new(10000);
    clear_stack();
    brink_collect();
}

/* The flag is what counts where transparent huge pages are set to `always`. */
static void small_pages(void)
{
    if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0)
        tap_skip("the kernel has no transparent huge pages");
    make_old_list();
    CHECK(bytes_without(" nh", list->left) == 0 && bytes_without(" nh", list_new(1)) == 0);
    CHECK(bytes_without(" nh", (const void *)brink_impl_thread.store_next) == 0);
}

static void core_files(void)
{
    const size_t before = bytes_without(" dd", NULL);
    make_old_list();
    CHECK_THAT(bytes_without(" dd", NULL) < before + 16 * MIB, "%zu bytes would be dumped",
               bytes_without(" dd", NULL));
    CHECK(bytes_without(" dd", list->left) != 0 && bytes_without(" dd", list_new(1)) != 0);
}

static void become_ordinary(void)
{
    tap_skip_if_emulated("the emulator's own memory would be locked");
    if (setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){LOCK_LIMIT, LOCK_LIMIT}) != 0)
        tap_skip("the limit on locked memory is under 8 MiB");
    if (geteuid() == 0 && setuid(65534) != 0)
        tap_skip("root cannot become another user here");
}

static void lock_all(void)
{
    CHECK(mlockall(MCL_CURRENT | MCL_FUTURE) == 0);
}

static void use_heap(void)
{
    make_old_list();
    churn();
    CHECK(list_is_whole(list, 10000));
}

static void locked_first(void)
{
    become_ordinary();
    lock_all();
    use_heap();
}

static void locked_later(void)
{
    become_ordinary();
    make_old_list();
    lock_all();
    use_heap();
}

static void limit_is_raised(void)
{
    CHECK(brink_init("heap_limit=2M") == 0);
    use_heap();
    CHECK(brink_init("heap_limit=0") == 0);
    CHECK(list_is_whole(list_new(2000000), 2000000));
}

int main(void)
{
    tap_case("under a limit, no page of Brink's can be huge", "heap_limit=16M", small_pages);
    tap_case("nor with the break", "heap_limit=16M,backing=brk", small_pages);
    tap_case("a core file has the heap, and not what is reserved", "", core_files);
    tap_case("an ordinary user can mlockall first", "heap_limit=4M", locked_first);
    tap_case("or later", "heap_limit=4M", locked_later);
    tap_case_dies("without a limit, the message says what to do", "", locked_first, SIGABRT,
                  "set heap_limit");
    tap_case("a limit that was small enough for that can be raised", "", limit_is_raised);
    return tap_done();
}
