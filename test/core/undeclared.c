/* verify=1 warns of pointers that a declaration has left out. */
#include "printed.h"
#include "witness.h"

enum { COUNT = 200 };

typedef struct item {
    struct item *next;
    long number;
    void *omitted;
} item;
BRINK_TYPE(item, next);

typedef struct {
    void *visited, *skipped;
    void *spare[];
} traced;

static void trace(void *object, brink_visitor *visitor)
{
    brink_visit(visitor, &((traced *)object)->visited);
}
BRINK_TRACED_TYPE(traced, trace);

static item *items;
BRINK_ROOT(items);
static node *targets[COUNT];
BRINK_ROOT(targets);
static void *others[COUNT];
BRINK_ROOT(others);

static const char warning[] = "is not a declared pointer field";

/* What the next child does. */
static struct scene {
    bool targets_are_old, targets_die;
    size_t offset;
    void (*collect)(void);
} scene;

static NOINLINE void make_items(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        item *made = BRINK_NEW(item);
        made->next = items;
        items = made;
    }
}

/* Every other target dies in any case, so that a compaction has something to close up. Only the
 * first few are pointed at, since it then puts other objects where those were. */
static NOINLINE void point_at_targets(void)
{
    size_t i = 0;
    for (item *at = items; i < COUNT / 8; at = at->next, i++) {
        at->omitted = i % 2 == 0 ? NULL : (char *)targets[i] + scene.offset;
        if (i % 2 == 0 || scene.targets_die)
            targets[i] = NULL;
    }
}

static void play_scene(void)
{
    make_items();
    witnesses_fill(targets, COUNT);
    clear_stack();
    if (scene.targets_are_old)
        brink_collect();
    point_at_targets();
    clear_stack();
    scene.collect();
}

static void check_scene(const char *options, bool targets_are_old, void (*collect)(void))
{
    for (unsigned i = 0; i < 4; i++) {
        scene = (struct scene){targets_are_old, i & 1, i & 2 ? sizeof(node) - 3 : 0, collect};
        const char *text = printed_by(play_scene, options, 0);
        CHECK_HAS(text, "warning: verify: item at offset 16 is not a declared pointer field");
        CHECK_THAT(times_printed(text, warning) == 1, "not one warning:\n%s", text);
    }
}

static void in_minor(void)
{
    check_scene("verify=1", false, brink_collect_young);
}

static void in_major(void)
{
    check_scene("verify=1", false, brink_collect);
    check_scene("verify=1", true, brink_collect);
}

static void in_compaction(void)
{
    check_scene("verify=1", true, force_compaction);
}

static void run_cycle(void)
{
    const struct brink_stats before = stats_now();
    CHECK(brink_init("major=copy,pause=100us,stress=1000") == 0);
    while (stats_now().major_collections == before.major_collections)
        make_garbage(KIB);
    CHECK(stats_now().incremental_steps != 0 && stats_now().forced_completions == 0);
}

static void in_cycle(void)
{
    if (!BRINK_IMPL_TRAPPING)
        tap_skip("there are no traps");
    check_scene("verify=1", true, run_cycle);
}

static NOINLINE void fill_shapes(void)
{
    for (size_t i = 0; i < COUNT; i += 2) {
        item *array = others[i] = BRINK_NEW_ARRAY(item, 30);
        array[i % 30].omitted = BRINK_NEW(node);
        traced *object = others[i + 1] = BRINK_NEW_FLEX(traced, spare, 2);
        BRINK_SET(object->visited, BRINK_NEW(node));
        object->skipped = object->spare[1] = BRINK_NEW(node);
    }
}

static void collect_shapes(void)
{
    fill_shapes();
    clear_stack();
    collect_in_every_way();
}

static void shapes(void)
{
    const char *text = printed_by(collect_shapes, "verify=1", 0);
    CHECK_HAS(text, "] at offset 16 is not");
    CHECK_HAS(text, "traced at offset 8 is not");
    CHECK_THAT(times_printed(text, warning) == 2, "not two warnings:\n%s", text);
}

/* Each target stays where it is, or is held only by bytes. */
static void keep_the_rules(void)
{
    make_items();
    size_t i = 0;
    for (item *at = items; at != NULL; at = at->next, i++) {
        at->number = (long)i;
        targets[i] = i % 2 == 0 ? BRINK_NEW_FIXED(node) : BRINK_NEW(node);
        brink_pin(targets[i]);
        at->omitted = (char *)targets[i] + i % 4 * sizeof(long);
        others[i] = brink_new_bytes(sizeof(void *));
        *(void **)others[i] = at;
    }
    clear_stack();
    collect_in_every_way();
}

static void no_false_alarms(void)
{
    const char *text = printed_by(keep_the_rules, "verify=1", 0);
    CHECK_THAT(times_printed(text, warning) == 0, "a false alarm:\n%s", text);
}

int main(void)
{
    tap_case("a minor collection warns once, if the object moves or dies", "", in_minor);
    tap_case("so does a major one", "", in_major);
    tap_case("and a compaction", "", in_compaction);
    tap_case("and an incremental cycle", "", in_cycle);
    tap_case("an array's elements are one place, and trace functions are checked", "", shapes);
    tap_case("pinned and fixed objects get no warning", "", no_false_alarms);
    return tap_done();
}
