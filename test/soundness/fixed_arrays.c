/* With arrays=fixed nothing that a loop could index moves, however and whenever it was allocated.
 */
#include "regimes.h"

typedef struct {
    node *owner;
    long counts[4];
} histogram;
BRINK_TYPE(histogram, owner);

typedef struct {
    node *owner;
    char text[];
} label;
BRINK_TYPE(label, owner);

enum { KINDS = 8, EACH = 300, COUNT = KINDS * EACH };

static node **arrays[COUNT];
BRINK_ROOT(arrays);
static struct hidden places[COUNT];
static volatile size_t three = 3;

/* Each begins with a pointer, but for the bytes. */
static void *new_of_kind(size_t kind)
{
    switch (kind) {
    case 0:
        return brink_new_bytes(24);
    case 1:
        return brink_new_pointers(3);
    case 2:
        return BRINK_NEW_ARRAY(node, 2);
    case 3:
        return BRINK_NEW_ARRAY(node, three);
    case 4:
        return BRINK_NEW(histogram);
    case 5:
        return BRINK_NEW_OLD(histogram);
    case 6:
        return BRINK_NEW_FLEX(label, text, 20);
    default:
        return brink_resize(brink_new_pointers(1), 40);
    }
}

static NOINLINE void fill(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        arrays[i] = new_of_kind(i % KINDS);
        if (i % KINDS != 0)
            BRINK_SET(arrays[i][0], witness_new(i));
        new_of_kind(i % KINDS);
    }
}

static NOINLINE void note_places(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        places[i] = hide(arrays[i]);
        if (i % KINDS != 0)
            witness_note_address(arrays[i][0]);
    }
}

static NOINLINE size_t check_places(void)
{
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i++) {
        CHECK_THAT(is_at(arrays[i], places[i]), "an array of kind %zu has moved", i % KINDS);
        CHECK(i % KINDS == 0 || witness_is_whole(arrays[i][0], i));
        moved += i % KINDS != 0 && witness_has_moved(arrays[i][0]);
    }
    return moved;
}

static void fixed_from_birth(void)
{
    CHECK(brink_init("arrays=fixed") == 0);
    fill();
    note_places();
    regime_collect();
    const size_t moved = check_places();
    if (regime_moves_old_objects())
        CHECK_MOST_MOVED(moved, COUNT - EACH);
}

static void fixed_when_old(void)
{
    fill();
    regime_collect();
    CHECK(brink_init("arrays=fixed") == 0);
    note_places();
    regime_collect();
    collect_in_every_way();
    CHECK(check_places() > 0);
}

static void dead_ones_are_freed(void)
{
    for (size_t i = 0; i < 2000000; i++)
        new_of_kind(i % KINDS);
    CHECK(stats_now().heap_bytes < 32 * MIB);
}

static void they_move_by_default(void)
{
    fill();
    note_places();
    collect_in_every_way();
    size_t moved = 0;
    for (size_t i = 0; i < COUNT; i++)
        moved += !is_at(arrays[i], places[i]);
    CHECK_THAT(BRINK_SAFE_LOOPS ? moved > COUNT / 2 : moved == 0, "%zu arrays have moved", moved);
}

#if BRINK_IMPL_TRAPPING
typedef struct link {
    node *to;
} link;
BRINK_TYPE(link, to);

/* An array of constant size is allocated inline, and then may never be promoted. A cycle takes it
 * as a root, so only a whole major collection can free its ring. */
static void rings_do_not_pile_up(void)
{
    enum { RINGS = 1500000, HELD = 4000 };
    static link *held[HELD];
    for (size_t i = 0; i < RINGS; i++) {
        link *array = BRINK_NEW_ARRAY(link, 2);
        node *old = BRINK_NEW(node);
        old->left = (node *)array;
        BRINK_SET(array[0].to, old);
        held[i % HELD] = array;
    }
    CHECK(held[0]->to->left == (node *)held[0]);
    CHECK_THAT(stats_now().heap_bytes < 24 * MIB, "%zu bytes", (size_t)stats_now().heap_bytes);
}
#endif

int main(void)
{
#if BRINK_IMPL_TRAPPING
    tap_case("rings of young arrays and old objects do not pile up under pause",
             "arrays=fixed,pause=1ms,nursery=128K", rings_do_not_pile_up);
#endif
    regimes_case("arrays stay, and what they point at moves", fixed_from_birth);
    regimes_case("arrays that are already old stay from then on", fixed_when_old);
    tap_case("fixed arrays that die are freed", "arrays=fixed", dead_ones_are_freed);
    tap_case("by default they move if the compiler is known to be safe", "", they_move_by_default);
    return tap_done();
}
