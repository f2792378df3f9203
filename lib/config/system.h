/* The limits that the system sets on this process. */
#ifndef CONFIG_SYSTEM_H
#define CONFIG_SYSTEM_H

#include "trap/base.h"

/* The smallest memory limit of the process's cgroup and its ancestors, v1 or v2, or SIZE_MAX. The
 * paths /proc and /sys are looked for under `root`, which is "" but in tests. */
size_t system_cgroup_limit(const char *root);

/* How many threads can run at once, by the affinity mask and the cgroup's quota. */
size_t system_processors(const char *root);

/* What `ulimit -v` leaves, or SIZE_MAX. */
size_t system_address_space_left(void);

/* Memory and swap together, or a generous guess. */
size_t system_memory_bytes(void);

/* What `ulimit -l` lets a process lock, or 0 if that has no limit. */
size_t system_lock_limit(void);

#endif
