#include "config/system.h"

#include "config/values.h"
#include "trap/pages.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <unistd.h>

enum { PATH_BYTES = 1024, FILE_BYTES = 4096, VALUE_BYTES = 64 };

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

/* Each reads one group's limit from the files in `folder`, or gives SIZE_MAX. */
typedef size_t limit_fn(const char *folder, bool is_v1);

/* The text of the file, or "". */
static char *read_in(const char *folder, const char *file, char text[VALUE_BYTES])
{
    char path[PATH_BYTES];
    if (snprintf(path, sizeof path, "%s/%s", folder, file) >= (int)sizeof path ||
        !read_file(path, text, VALUE_BYTES))
        text[0] = '\0';
    return value_trim(text);
}

static size_t memory_limit(const char *folder, bool is_v1)
{
    char text[VALUE_BYTES];
    uint64_t limit;
    return value_count(read_in(folder, is_v1 ? "memory.limit_in_bytes" : "memory.max", text),
                       &limit) &&
                   limit < UNLIMITED
               ? limit
               : SIZE_MAX;
}

/* A thread that had only part of a processor would hold the others up, so this rounds down. */
static size_t processor_limit(const char *folder, bool is_v1)
{
    char texts[2][VALUE_BYTES];
    char *quota_text = read_in(folder, is_v1 ? "cpu.cfs_quota_us" : "cpu.max", texts[0]);
    char *period_text =
        is_v1 ? read_in(folder, "cpu.cfs_period_us", texts[1]) : strchr(quota_text, ' ');
    if (!is_v1 && period_text != NULL)
        *period_text++ = '\0';
    uint64_t quota;
    uint64_t period;
    return period_text != NULL && value_count(quota_text, &quota) &&
                   value_count(period_text, &period) && period != 0
               ? larger(quota / period, 1)
               : SIZE_MAX;
}

static size_t smallest_limit(const char *root, const char *mount, char *group, limit_fn *limit,
                             bool is_v1)
{
    group = visible_part(root, mount, group);
    size_t smallest = SIZE_MAX;
    for (char *end = group + strlen(group); end != NULL; end = strrchr(group, '/')) {
        char folder[PATH_BYTES];
        *end = '\0';
        if (snprintf(folder, sizeof folder, "%s%s%s", root, mount, group) < (int)sizeof folder)
            smallest = smaller(smallest, limit(folder, is_v1));
    }
    return smallest;
}

static bool lists(char *controllers, const char *controller)
{
    char *rest = NULL;
    for (char *name = strtok_r(controllers, ",", &rest); name != NULL;
         name = strtok_r(NULL, ",", &rest))
        if (strcmp(name, controller) == 0)
            return true;
    return false;
}

static size_t cgroup_limit(const char *root, const char *controller, limit_fn *read_limit)
{
    char path[PATH_BYTES];
    char text[FILE_BYTES];
    (void)snprintf(path, sizeof path, "%s/proc/self/cgroup", root);
    if (!read_file(path, text, sizeof text))
        return SIZE_MAX;
    (void)snprintf(path, sizeof path, "/sys/fs/cgroup/%s", controller);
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
            limit =
                smaller(limit, smallest_limit(root, "/sys/fs/cgroup", group, read_limit, false));
        else if (lists(controllers, controller))
            limit = smaller(limit, smallest_limit(root, path, group, read_limit, true));
    }
    return limit;
}

size_t system_cgroup_limit(const char *root)
{
    return cgroup_limit(root, "memory", memory_limit);
}

size_t system_processors(const char *root)
{
    cpu_set_t allowed;
    const size_t count =
        sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (size_t)CPU_COUNT(&allowed) : 1;
    return count > 1 ? smaller(count, cgroup_limit(root, "cpu", processor_limit)) : 1;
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
