/* Objects that start life in the old generation, by hand or by a profile. */
#define BRINK_SITES

#include "crew.h"
#include "tap.h"
#include "trail.h"

#include <stdio.h>

enum { COUNT = 20000, HELD = 200 };

static node *(*new_node)(void);

static node *list;
BRINK_ROOT(list);

static node *by_hand(void)
{
    return BRINK_NEW_OLD(node);
}

enum { PROFILED_LINE = __LINE__ + 3 };
static node *by_profile(void)
{
    return BRINK_NEW(node);
}

static NOINLINE void extend_list(void)
{
    for (long key = 0; key < COUNT; key++) {
        node *head = new_node();
        CHECK(head->left == NULL && head->right == NULL && head->key == 0);
        head->left = list;
        head->key = key;
        list = head;
    }
}

static uint64_t promoted_for_list(void)
{
    list = NULL;
    const uint64_t before = stats_now().promoted_bytes;
    extend_list();
    clear_stack();
    brink_collect_young();
    CHECK(list_is_whole(list, COUNT));
    return stats_now().promoted_bytes - before;
}

static void never_promoted(void)
{
    CHECK(promoted_for_list() < COUNT * sizeof(node) / 100);
}

static void promoted_as_usual(void)
{
    CHECK(promoted_for_list() >= COUNT * sizeof(node) * 9 / 10);
}

static void other_sites_stay_young(void)
{
    never_promoted();
    const trail *mine = trail_new();
    brink_collect_young();
    trail_check_moved(mine);
}

static NOINLINE void store_plainly(node *volatile *held)
{
    for (size_t i = 0; i < HELD; i++)
        held[i]->left = list_new(10);
}

/* Each store comes after the collections of the round before. */
static void take_plain_stores(size_t index)
{
    (void)index;
    void (*const collections[])(void) = {
        brink_collect_young, brink_collect_young, brink_collect, brink_collect_young, churn,
        brink_collect_young};
    node *volatile held[HELD];
    for (size_t i = 0; i < HELD; i++)
        held[i] = new_node();
    for (size_t round = 0; round < sizeof collections / sizeof collections[0]; round++) {
        store_plainly(held);
        clear_stack();
        collections[round]();
        make_garbage(256 * KIB);
        for (size_t i = 0; i < HELD; i++)
            CHECK(list_is_whole(held[i]->left, 10));
    }
}

static void rule_2(void)
{
    take_plain_stores(0);
}

static void rule_2_on_threads(void)
{
    crew_run(3, take_plain_stores);
}

static NOINLINE void fill_and_let_go(void)
{
    node *held = new_node();
    list = held;
    brink_collect_young();
    held->left = list_new(10);
}

static void last_store_before_letting_go(void)
{
    fill_and_let_go();
    collect_and_overwrite();
    CHECK(list_is_whole(list->left, 10));
}

static void moved_and_freed(void)
{
    never_promoted();
    const uint64_t copied = stats_now().copied_bytes;
    collect_and_overwrite();
    CHECK(stats_now().copied_bytes - copied >= COUNT * sizeof(node) / 2 &&
          list_is_whole(list, COUNT));
    for (int round = 0; round < 60; round++) {
        list = NULL;
        extend_list();
    }
    CHECK(stats_now().heap_bytes < 24 * MIB);
}

static void run_cases(const char *how, const char *options)
{
    static const struct {
        const char *name;
        const char *options;
        void (*body)(void);
    } cases[] = {{"objects are never promoted, and other sites' are", "", other_sites_stay_young},
                 {"a held object takes plain stores", "", rule_2},
                 {"a held object takes plain stores", "major=compact", rule_2},
                 {"a held object takes plain stores", "pause=1ms", rule_2},
                 {"objects that threads hold take plain stores", "", rule_2_on_threads},
                 {"the last plain store counts", "verify=1", last_store_before_letting_go},
                 {"major collections move and free them", "", moved_and_freed}};
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        char name[128];
        char both[256];
        (void)snprintf(name, sizeof name, "%s: %s", how, cases[i].name);
        (void)snprintf(both, sizeof both, "%s%s%s", options,
                       *options != '\0' && *cases[i].options != '\0' ? "," : "", cases[i].options);
        tap_case(name, both, cases[i].body);
    }
}

int main(void)
{
    new_node = by_hand;
    run_cases("BRINK_NEW_OLD", "");

    char options[64];
    FILE *profile = tmpfile();
    CHECK(profile != NULL);
    CHECK(fprintf(profile, "brink-profile 1\n80%% \"%s\" %d by_profile node\n", __FILE__,
                  PROFILED_LINE) > 0);
    CHECK(fflush(profile) == 0);
    (void)snprintf(options, sizeof options, "pretenure=/proc/self/fd/%d", fileno(profile));
    new_node = by_profile;
    tap_case("without a profile the site's objects are promoted", "", promoted_as_usual);
    run_cases("a profiled site", options);
    return tap_done();
}
