/* The default limit comes from the cgroup. Each case sees a made-up one, in a mount namespace of
 * its own, and the machine's cgroups are left alone. */
#include "fake_file.h"
#include "filling.h"

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/mount.h>
#include <unistd.h>

#define CGROUP_BYTES (48 * MIB)
#define CGROUP_TEXT "50331648\n"

static bool write_setting(const char *path, const char *text)
{
    const int file = open(path, O_WRONLY);
    const bool is_written = file >= 0 && write(file, text, strlen(text)) > 0;
    return file >= 0 && close(file) == 0 && is_written;
}

static bool map_to_root(const char *path, unsigned id)
{
    char line[32];
    (void)snprintf(line, sizeof line, "0 %u 1", id);
    return write_setting(path, line);
}

static void enter_container(const char *membership, const char *limit_file)
{
    const unsigned user = geteuid();
    const unsigned group = getegid();
    if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0 ||
        !write_setting("/proc/self/setgroups", "deny") ||
        !map_to_root("/proc/self/uid_map", user) || !map_to_root("/proc/self/gid_map", group) ||
        mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 ||
        mount("none", "/sys", "tmpfs", 0, NULL) != 0)
        tap_skip("no private mount namespace can be had");
    fake_file("/sys", "/membership", membership);
    fake_file("/sys", limit_file, CGROUP_TEXT);
    if (mount("/sys/membership", "/proc/self/cgroup", NULL, MS_BIND, NULL) != 0)
        tap_skip("/proc/self/cgroup cannot be covered");
}

static void enter_version_2(void)
{
    enter_container("0::/job\n", "/fs/cgroup/job/memory.max");
}

static void check_stays_inside(void)
{
    const size_t count = parcels_fill(120);
    const struct brink_stats stats = stats_now();
    CHECK(stats.heap_limit > CGROUP_BYTES / 2 && stats.heap_limit < CGROUP_BYTES);
    CHECK(stats.compactions > 0 && count * 128 > CGROUP_BYTES / 2);
    CHECK(resident_bytes() < CGROUP_BYTES && parcels_count() == count);
}

static void version_1(void)
{
    enter_container("4:memory:/job\n", "/fs/cgroup/memory/job/memory.limit_in_bytes");
    check_stays_inside();
}

static void version_2(void)
{
    enter_version_2();
    check_stays_inside();
}

static void option_wins(void)
{
    enter_version_2();
    CHECK(brink_init("heap_limit=100M") == 0 && stats_now().heap_limit == 100 * MIB);
}

static void ask_for_too_much(void)
{
    enter_version_2();
    BRINK_KEEP_ALIVE(brink_new_bytes(CGROUP_BYTES));
}

int main(void)
{
    tap_case("a v1 limit leads to compaction, and is never passed", "", version_1);
    tap_case("a v2 limit leads to compaction, and is never passed", "", version_2);
    tap_case("heap_limit takes the place of the cgroup's", "", option_wins);
    tap_case_dies("the report says where the limit came from", "", ask_for_too_much, SIGABRT,
                  "from the cgroup");
    return tap_done();
}
