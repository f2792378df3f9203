/* The system itself refuses memory, addresses or mappings. */
#include "filling.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* An emulator takes the call and applies no limit. */
static void set_limit(unsigned resource, size_t bytes)
{
    struct rlimit limit;
    CHECK(getrlimit(resource, &limit) == 0);
    limit.rlim_cur = bytes;
    CHECK(setrlimit(resource, &limit) == 0 && getrlimit(resource, &limit) == 0);
    if (limit.rlim_cur != bytes)
        tap_skip("resource limits have no effect here");
}

static void runs_under_quota(void)
{
    set_limit(RLIMIT_AS, 256 * MIB);
    for (size_t i = 0; i < 20 * MIB / 64; i++)
        CHECK(parcels_add(56));
    churn();
    void *other = malloc(48 * MIB);
    CHECK(other != NULL && parcels_count() == 20 * MIB / 64);
    BRINK_KEEP_ALIVE(other);
    free(other);
}

static void check_fills(size_t bytes, size_t at_least)
{
    const size_t live = parcels_fill_and_recover(bytes) * (bytes + 8);
    CHECK_THAT(live >= at_least, "only %zu bytes fitted", live);
    CHECK(stats_now().compactions > 0);
    clear_stack();
    churn();
}

static void addresses_run_out(void)
{
    set_limit(RLIMIT_AS, 96 * MIB);
    check_fills(120, 36 * MIB);
}

static void data_runs_out(void)
{
    set_limit(RLIMIT_DATA, 48 * MIB);
    check_fills(120, 28 * MIB);
}

static void data_runs_out_for_large_objects(void)
{
    set_limit(RLIMIT_DATA, 48 * MIB);
    check_fills(50000, 28 * MIB);
}

static void limit_is_lifted(void)
{
    set_limit(RLIMIT_DATA, 32 * MIB);
    const size_t count = parcels_fill(120);
    set_limit(RLIMIT_DATA, 1024 * MIB);
    for (size_t i = 0; i < 2 * count; i++)
        CHECK_THAT(parcels_add(120), "it failed after %zu more", i);
    CHECK(parcels_count() == 3 * count);
}

static void allocate_past_data_limit(void)
{
    set_limit(RLIMIT_DATA, 32 * MIB);
    BRINK_KEEP_ALIVE(list_new(100000000));
}

static void no_room_to_start(void)
{
    set_limit(RLIMIT_AS, MIB);
    CHECK(brink_init("") == -1 && errno == ENOMEM && BRINK_TRY_NEW(node) == NULL);
    set_limit(RLIMIT_AS, 1024 * MIB);
    churn();
}

static size_t spare_mappings;
static bool starts_first;

/* Every second page of one reservation gets another protection, and so a mapping of its own. */
static void mappings_run_out(void)
{
    enum { PAGES = 1 << 21, MOST = 100000 };
    tap_skip_if_emulated("the emulator needs mappings of its own");
    const size_t page = (size_t)getpagesize();
    if (starts_first)
        churn();
    char *pages =
        mmap(NULL, PAGES * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    CHECK(pages != MAP_FAILED);
    size_t used = 1;
    while (used < PAGES && mprotect(pages + used * page, page, PROT_READ) == 0)
        used += 2;
    if (used >= PAGES)
        tap_skip("vm.max_map_count is too high to use up");
    CHECK(spare_mappings == 0 || munmap(pages, spare_mappings * page) == 0);

    size_t count = 0;
    while (count < MOST && parcels_add(count % 500 == 0 ? 20000 : 200))
        count++;
    CHECK(count == MOST || spare_mappings < 100);
    if (count != 0)
        brink_collect();
    /* Brink may have been given the addresses of the spare ones. */
    CHECK(munmap(pages + spare_mappings * page, (PAGES - spare_mappings) * page) == 0);
    CHECK(parcels_count() == count);
    churn();
    CHECK(brink_init("verify=1") == 0);
    brink_collect();
    CHECK(parcels_count() == count);
}

int main(void)
{
    tap_case("20 MiB live under a quota of 256 MiB of addresses", "", runs_under_quota);
    static const char *const backings[] = {"backing=mmap", "backing=brk"};
    for (size_t i = 0; i < sizeof backings / sizeof backings[0]; i++) {
        tap_case("RLIMIT_AS is reached, and the heap recovers", backings[i], addresses_run_out);
        tap_case("RLIMIT_DATA is reached, and the heap recovers", backings[i], data_runs_out);
        tap_case("the same with large objects", backings[i], data_runs_out_for_large_objects);
        tap_case("the heap grows again once the system lets it", backings[i], limit_is_lifted);
    }
    tap_case_dies("the report blames the system", "", allocate_past_data_limit, SIGABRT,
                  "the system gives no more");
    tap_case("a heap that could not start can start later", "", no_room_to_start);

    static const size_t spares[] = {0, 6, 14, 24, 200};
    for (size_t i = 0; i < 2 * sizeof spares / sizeof spares[0]; i++) {
        char name[80];
        spare_mappings = spares[i / 2];
        starts_first = i % 2 == 1;
        (void)snprintf(name, sizeof name, "%zu mappings are left %s start-up", spare_mappings,
                       starts_first ? "after" : "before");
        tap_case(name, starts_first ? "pause=1ms,major=copy" : "", mappings_run_out);
    }
    return tap_done();
}
