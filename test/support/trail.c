#include "trail.h"

#include "tap.h"

enum { TRAIL_LINKS = 100 };

static NOINLINE trail *link_trail(void)
{
    trail *first = NULL;
    for (long key = TRAIL_LINKS - 1; key >= 0; key--) {
        trail *link = BRINK_NEW(trail);
        link->next = first;
        link->key = key;
        link->birthplace = hide(link);
        first = link;
    }
    return first;
}

NOINLINE trail *trail_new(void)
{
    trail *first = link_trail();
    clear_stack();
    return first;
}

NOINLINE void trail_check_whole(const trail *first)
{
    for (long key = 0; key < TRAIL_LINKS; key++, first = first->next)
        CHECK_THAT(first != NULL && first->key == key, "link %ld of the trail is lost", key);
    CHECK(first == NULL);
}

NOINLINE void trail_check_moved(const trail *first)
{
    trail_check_whole(first);
    int moved = 0;
    for (; first != NULL; first = first->next)
        moved += !is_at(first, first->birthplace);
    CHECK_THAT(moved > TRAIL_LINKS / 2, "only %d links of the trail have moved", moved);
}

void collect_and_overwrite(void)
{
    clear_stack();
    brink_collect_young();
    make_garbage(256 * KIB);
    brink_collect();
    make_garbage(256 * KIB);
}

void check_traps_fired(void)
{
    CHECK(!BRINK_IMPL_TRAPPING || stats_now().traps > 0);
}
