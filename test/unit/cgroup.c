/* Reading a cgroup's memory limit and CPU quota, from a made-up /proc and /sys. */
#include "config/system.h"
#include "fake_file.h"

#include <ftw.h>
#include <sched.h>
#include <stdlib.h>

#define V1(group) "/sys/fs/cgroup/memory" group "/memory.limit_in_bytes"
#define V2(group) "/sys/fs/cgroup" group "/memory.max"

static const struct layout {
    const char *name;
    size_t limit;
    const char *membership;
    const char *files[3][2];
} layouts[] = {
    {"v2: the group's limit", 64 * MIB, "0::/a/b\n", {{V2("/a/b"), "67108864\n"}}},
    {"v2: max is no limit", SIZE_MAX, "0::/a\n", {{V2("/a"), "max\n"}}},
    {"v2: the smallest among the ancestors",
     2000000,
     "0::/a/b/c\n",
     {{V2("/a/b/c"), "max\n"}, {V2("/a/b"), "3000000\n"}, {V2("/a"), "2000000\n"}}},
    {"v2: the root of a cgroup namespace", 5000000, "0::/\n", {{V2(""), "5000000\n"}}},
    {"v2: a sibling's limit does not count", SIZE_MAX, "0::/a\n", {{V2("/b"), "5000000\n"}}},
    {"v2: a colon in the group's name", 5000000, "0::/a:b\n", {{V2("/a:b"), "5000000\n"}}},
    {"v1: the memory controller's group",
     8 * GIB,
     "5:cpu,cpuacct:/b\n4:memory:/a\n1:name=systemd:/b\n",
     {{V1("/a"), "8589934592\n"}, {V1("/b"), "1000000\n"}}},
    {"v1: a huge number is no limit",
     SIZE_MAX,
     "4:memory:/\n",
     {{V1(""), "9223372036854771712\n"}}},
    {"v1: a mount that shows only the container's group",
     7000000,
     "4:memory:/docker/0123abcd\n",
     {{V1(""), "7000000\n"}}},
    {"v1: a group nested in the container's",
     3000000,
     "4:memory:/docker/0123abcd/app.service\n",
     {{V1(""), "7000000\n"}, {V1("/app.service"), "3000000\n"}}},
    {"v2: a group whose name is also at the top",
     SIZE_MAX,
     "0::/a/b\n",
     {{V2("/a/b"), "max\n"}, {V2("/b"), "3000000\n"}}},
    {"v1 beside an empty v2", 7000000, "4:memory:/a\n0::/a\n", {{V1("/a"), "7000000\n"}}},
    {"nonsense is no limit", SIZE_MAX, "what\n\n0:\n0::/a", {{V2("/a"), "12 monkeys\n"}}},
    {"no files are no limit", SIZE_MAX, NULL, {{NULL, NULL}}},
};

#define V1_CPU(file) "/sys/fs/cgroup/cpu/a/cpu.cfs_" file "_us"

static const struct layout quotas[] = {
    {"v2: a quota of one and a half processors is one",
     1,
     "0::/a\n",
     {{"/sys/fs/cgroup/a/cpu.max", "150000 100000\n"}}},
    {"v2: so is a small one, in an ancestor",
     1,
     "0::/a/b\n",
     {{"/sys/fs/cgroup/a/cpu.max", "20000 100000\n"}}},
    {"v2: a quota of two", 2, "0::/a\n", {{"/sys/fs/cgroup/a/cpu.max", "100000 50000\n"}}},
    {"v2: max is no quota", SIZE_MAX, "0::/a\n", {{"/sys/fs/cgroup/a/cpu.max", "max 100000\n"}}},
    {"v1: a quota of one",
     1,
     "5:cpu,cpuacct:/a\n",
     {{V1_CPU("quota"), "100000\n"}, {V1_CPU("period"), "100000\n"}}},
    {"v1: -1 is no quota",
     SIZE_MAX,
     "5:cpu,cpuacct:/a\n",
     {{V1_CPU("quota"), "-1\n"}, {V1_CPU("period"), "100000\n"}}},
};

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

static size_t limit_under(const struct layout *layout, size_t (*read_limit)(const char *root))
{
    char root[] = P_tmpdir "/brink-cgroup-XXXXXX";
    CHECK(mkdtemp(root) != NULL);
    if (layout->membership != NULL)
        fake_file(root, "/proc/self/cgroup", layout->membership);
    for (size_t i = 0; i < COUNT_OF(layout->files) && layout->files[i][0] != NULL; i++)
        fake_file(root, layout->files[i][0], layout->files[i][1]);
    const size_t limit = read_limit(root);
    CHECK(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS) == 0);
    return limit;
}

int main(void)
{
    for (size_t i = 0; i < COUNT_OF(layouts); i++)
        tap_ok(limit_under(&layouts[i], system_cgroup_limit) == layouts[i].limit, "%s",
               layouts[i].name);
    cpu_set_t allowed;
    CHECK(sched_getaffinity(0, sizeof allowed, &allowed) == 0);
    for (size_t i = 0; i < COUNT_OF(quotas); i++)
        tap_ok(limit_under(&quotas[i], system_processors) ==
                   smaller(quotas[i].limit, (size_t)CPU_COUNT(&allowed)),
               "%s", quotas[i].name);
    return tap_done();
}
