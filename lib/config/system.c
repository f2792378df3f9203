#include "config/system.h"

#include "config/values.h"
#include "trap/pages.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <unistd.h>

enum { PATH_BYTES = 1024, FILE_BYTES = 4096 };

#define GUESSED_MEMORY (256 * GIB)

/* cgroup v1 spells "no limit" as a huge number. */
#define UNLIMITED ((uint64_t)1 << 60)

/* The raw calls are no cancellation points, and the caller holds the world's lock. */
static bool read_file(const char *path, char *text, size_t capacity)
{
    const long file = syscall(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    const long length = syscall(SYS_read, file, text, capacity - 1);
    syscall(SYS_close, file);
    text[length < 0 ? 0 : length] = '\0';
    return length > 0;
}

static bool group_exists(const char *root, const char *mount, const char *group)
{
    char path[PATH_BYTES];
    return snprintf(path, sizeof path, "%s%s%s", root, mount, group) < (int)sizeof path &&
           access(path, F_OK) == 0;
}

/* A container without a cgroup namespace has one of the group's ancestors mounted as the root, so
 * only the end of the path is there. */
static char *visible_part(const char *root, const char *mount, char *group)
{
    for (char *part = group; part != NULL && *part != '\0'; part = strchr(part + 1, '/'))
        if (group_exists(root, mount, part))
            return part;
    return group;
}

static size_t smallest_limit(const char *root, const char *mount, char *group, const char *file)
{
    group = visible_part(root, mount, group);
    size_t smallest = SIZE_MAX;
    for (char *end = group + strlen(group); end != NULL; end = strrchr(group, '/')) {
        char path[PATH_BYTES];
        char text[32];
        uint64_t limit;
        *end = '\0';
        if (snprintf(path, sizeof path, "%s%s%s/%s", root, mount, group, file) < (int)sizeof path &&
            read_file(path, text, sizeof text) && value_count(value_trim(text), &limit) &&
            limit < UNLIMITED)
            smallest = smaller(smallest, limit);
    }
    return smallest;
}

size_t system_cgroup_limit(const char *root)
{
    char path[PATH_BYTES];
    char text[FILE_BYTES];
    (void)snprintf(path, sizeof path, "%s/proc/self/cgroup", root);
    if (!read_file(path, text, sizeof text))
        return SIZE_MAX;
    size_t limit = SIZE_MAX;
    char *rest = NULL;
    /* Each line is "id:controllers:group". */
    for (char *line = strtok_r(text, "\n", &rest); line != NULL;
         line = strtok_r(NULL, "\n", &rest)) {
        char *controllers = strchr(line, ':');
        char *group = controllers != NULL ? strchr(++controllers, ':') : NULL;
        if (group == NULL)
            continue;
        *group++ = '\0';
        if (*controllers == '\0')
            limit = smaller(limit, smallest_limit(root, "/sys/fs/cgroup", group, "memory.max"));
        else if (strstr(controllers, "memory") != NULL)
            limit = smaller(limit, smallest_limit(root, "/sys/fs/cgroup/memory", group,
                                                  "memory.limit_in_bytes"));
    }
    return limit;
}

size_t system_address_space_left(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return SIZE_MAX;
    char text[128] = "";
    uint64_t pages = 0;
    if (read_file("/proc/self/statm", text, sizeof text))
        text[strcspn(text, " ")] = '\0';
    return excess(limit.rlim_cur, value_count(text, &pages) ? pages * pages_size() : 0);
}

size_t system_memory_bytes(void)
{
    struct sysinfo info;
    return sysinfo(&info) == 0 ? (info.totalram + info.totalswap) * info.mem_unit : GUESSED_MEMORY;
}

size_t system_lock_limit(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY
               ? limit.rlim_cur
               : 0;
}
