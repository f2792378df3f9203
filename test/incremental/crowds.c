/* More pins and more ephemerons than the tracer's stack holds, while a cycle runs. */
#include "cycle.h"

enum { CROWD = 40000, YOUNG = 100 };

static node *exact[CROWD];
BRINK_ROOT(exact);
static node *volatile ambiguous[CROWD];
static node *volatile young[YOUNG];

static NOINLINE void pin_crowd(void)
{
    for (size_t i = 0; i < CROWD; i++) {
        exact[i] = BRINK_NEW(node);
        exact[i]->left = exact[i];
    }
    brink_collect();
    for (size_t i = 0; i < CROWD; i++)
        ambiguous[i] = exact[i];
    for (size_t i = 0; i < YOUNG; i++) {
        young[i] = list_new(1);
        BRINK_SET(exact[i]->right, young[i]);
    }
}

static void old_pins_point_at_young_ones(void)
{
    pin_crowd();
    cycle_start();
    cycle_outlast();
    const struct hidden first = hide(young[0]);
    for (size_t i = 0; i < YOUNG; i++)
        young[i] = NULL;
    clear_stack();
    make_garbage(8 * MIB);
    for (size_t i = 0; i < YOUNG; i++)
        CHECK(list_is_whole(exact[i]->right, 1));
    brink_collect();
    CHECK(!is_at(exact[0]->right, first));
}

static brink_ephemeron *ephemerons[CROWD];
BRINK_ROOT(ephemerons);

static NOINLINE void set_young_values(void)
{
    for (size_t i = 0; i < CROWD; i++) {
        if (i % YOUNG == 0)
            exact[1 + i / YOUNG] = list_new(1);
        brink_ephemeron_set_value(ephemerons[i], exact[1 + i / YOUNG]);
    }
}

static void old_ephemerons_get_young_values(void)
{
    exact[0] = list_new(1);
    for (size_t i = 0; i < CROWD; i++)
        ephemerons[i] = brink_ephemeron_new(exact[0], NULL);
    forest_plant();
    cycle_start();
    set_young_values();
    clear_stack();
    check_was_incremental();
    brink_collect_young();
    for (size_t i = 0; i < CROWD; i++)
        CHECK(brink_ephemeron_value(ephemerons[i]) == exact[1 + i / YOUNG]);
}

int main(void)
{
    cycle_cases("the flip remembers the slots of many old pins", "", old_pins_point_at_young_ones);
    cycle_cases("a minor collection updates many old ephemerons", "",
                old_ephemerons_get_young_values);
    return tap_done();
}
