/* Memory that objects own outside the heap brings on collections. */
#include "heap.h"
#include "tap.h"

enum { OWNERS = 100000 };

static size_t reported_each;
static size_t kept_for; /* how many newer owners it takes for one to be dropped */
static size_t owed;

static void release(void *owner, void *data)
{
    (void)owner;
    (void)data;
    brink_external_remove(reported_each);
    owed--;
}

static size_t most_owed(void *(*make)(size_t n))
{
    void **kept = brink_new_pointers(kept_for + 1);
    size_t most = 0;
    for (size_t i = 0; i < OWNERS; i++) {
        void *owner = make(8);
        brink_finalize(owner, release, NULL);
        if (reported_each != 0)
            brink_external_add(reported_each);
        BRINK_SET(kept[i % (kept_for + 1)], owner);
        most = ++owed > most ? owed : most;
        brink_run_finalizers();
    }
    return most;
}

static void finalizers_alone(void)
{
    CHECK(most_owed(brink_new_bytes) < 5000 && most_owed(brink_malloc) < 10000);
    CHECK(stats_now().minor_collections + stats_now().major_collections < 200);
}

static void owners_that_die_young(void)
{
    reported_each = 64 * KIB;
    CHECK(most_owed(brink_new_bytes) < 500);
    CHECK(stats_now().major_collections < stats_now().minor_collections / 8);
}

static void owners_that_die_old(void)
{
    reported_each = MIB;
    kept_for = 1000;
    const size_t most = most_owed(brink_new_bytes);
    CHECK_THAT(most < 3 * kept_for, "%zu were unfreed", most);
    CHECK(stats_now().major_collections < 2 * (size_t)OWNERS / kept_for);
}

static void any_amount(void)
{
    brink_external_remove(SIZE_MAX);
    brink_external_add(SIZE_MAX);
    brink_external_add(SIZE_MAX);
    brink_external_remove(SIZE_MAX);
    CHECK(stats_now().major_collections <= 2);
    owners_that_die_young();
}

int main(void)
{
    tap_case("finalizers bring collections forward", "", finalizers_alone);
    tap_case("minor collections free young owners", "", owners_that_die_young);
    tap_case("major ones come by the gamma rule", "", owners_that_die_old);
    tap_case("in steps too", "pause=1ms", owners_that_die_old);
    tap_case("no amount upsets the count", "", any_amount);
    return tap_done();
}
