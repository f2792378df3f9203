#include "cases.h"

#include <setjmp.h>

typedef struct node {
    struct node *next;
    void *token;
    size_t id;
} node;

typedef void registration(void *, GC_finalization_proc, void *, GC_finalization_proc *, void **);

/* The collection after which each node was finalized, or 0. */
static GC_word finalized_in[2 * MANY];
static size_t finalized;
static size_t warnings;

static void note_end(void *object, void *data)
{
    const node *dead = object;
    CHECK(finalized_in[dead->id] == 0 && is_intact(dead->token));
    CHECK(dead->next == NULL || is_intact(dead->next->token));
    CHECK(data == NULL || is_intact((char *)data - 5));
    finalized_in[dead->id] = GC_get_gc_no();
    finalized++;
}

static node *new_node(size_t id, registration *add)
{
    node *made = GC_NEW(node);
    *made = (node){NULL, new_token(), id};
    add(made, note_end, (char *)new_token() + 5, NULL, NULL);
    return made;
}

enum shape { CHAIN, RING, SELF };

/* Node i and node MANY + i make a pair. They are all dropped at once. */
static NOINLINE void drop_pairs(registration *add, enum shape shape)
{
    node *volatile firsts[MANY];
    node *volatile seconds[MANY];
    for (size_t i = 0; i < MANY; i++) {
        node *second = seconds[i] = new_node(MANY + i, add);
        node *first = firsts[i] = new_node(i, add);
        first->next = shape == SELF ? first : second;
        second->next = shape == SELF ? second : shape == RING ? first : NULL;
    }
    for (size_t i = 0; i < MANY; i++)
        firsts[i] = seconds[i] = NULL;
    CHECK(finalized == 0 && firsts[0] == seconds[0]);
}

static void check_order(registration *add)
{
    drop_pairs(add, CHAIN);
    collect();
    CHECK_THAT(finalized >= MOST && finalized <= MANY, "%zu", finalized);
    collect();
    CHECK_THAT(finalized >= 2 * MOST, "%zu", finalized);
    for (size_t i = 0; i < MANY; i++)
        CHECK(finalized_in[MANY + i] == 0 ||
              (finalized_in[i] != 0 && finalized_in[i] < finalized_in[MANY + i]));
}

static void ordered(void)
{
    check_order(GC_register_finalizer);
}

static void ordered_but_for_self(void)
{
    check_order(GC_register_finalizer_ignore_self);
}

static void count_warning(char *format, GC_word argument)
{
    (void)format;
    (void)argument;
    warnings++;
}

static void check_never_finalized(registration *add, enum shape shape)
{
    GC_set_warn_proc(count_warning);
    drop_pairs(add, shape);
    collect();
    collect();
    CHECK(finalized == 0 && warnings != 0);
}

static void ordered_ring(void)
{
    check_never_finalized(GC_register_finalizer_ignore_self, RING);
}

static void ordered_self(void)
{
    check_never_finalized(GC_register_finalizer, SELF);
}

static void ignored_self(void)
{
    drop_pairs(GC_register_finalizer_ignore_self, SELF);
    collect();
    CHECK(finalized >= 2 * MOST);
}

static void unordered_ring(void)
{
    GC_set_java_finalization(1);
    drop_pairs(GC_register_finalizer_no_order, RING);
    collect();
    CHECK(finalized >= 2 * MOST);
}

static void never(void *object, void *data)
{
    tap_fail(__FILE__, __LINE__, "%p was finalized, with %p", object, data);
}

static NOINLINE void replace_and_remove(size_t id)
{
    node *made = GC_NEW(node);
    *made = (node){NULL, new_token(), id};
    GC_finalization_proc old = never;
    void *old_data = made;
    GC_REGISTER_FINALIZER(made, never, (void *)7, &old, &old_data);
    CHECK(old == NULL && old_data == NULL);
    GC_REGISTER_FINALIZER_NO_ORDER(made, note_end, NULL, &old, &old_data);
    CHECK(old == never && old_data == (void *)7);
    if (id < MANY)
        return;
    GC_REGISTER_FINALIZER_IGNORE_SELF(made, NULL, NULL, &old, NULL);
    CHECK(old == note_end);
}

static void replacing(void)
{
    for (size_t id = 0; id < 2 * MANY; id++)
        replace_and_remove(id);
    collect();
    CHECK(finalized >= MOST && finalized <= MANY);
    GC_finalization_proc old = never;
    GC_REGISTER_FINALIZER(finalized_in, never, NULL, &old, NULL);
    CHECK(old == NULL);
}

static void own_data(void)
{
    for (size_t i = 0; i < MANY; i++) {
        void *token = new_token();
        GC_REGISTER_FINALIZER_NO_ORDER(token, never, token, NULL, NULL);
    }
    churn();
}

static void at_allocation(void)
{
    drop_pairs(GC_register_finalizer_no_order, CHAIN);
    for (size_t i = 0; i < 1000000 && finalized < 2 * MOST; i++)
        CHECK(GC_MALLOC_ATOMIC(200) != NULL);
    CHECK(finalized >= 2 * MOST);
}

static size_t notices;

static void count_notice(void)
{
    notices++;
}

static void on_demand(void)
{
    GC_set_finalize_on_demand(1);
    GC_set_finalizer_notifier(count_notice);
    CHECK(GC_get_finalize_on_demand() && GC_get_finalizer_notifier() == count_notice);
    CHECK(!GC_should_invoke_finalizers());
    drop_pairs(GC_register_finalizer_no_order, CHAIN);
    churn();
    CHECK(finalized == 0 && notices != 0 && GC_should_invoke_finalizers());
    const int count = GC_invoke_finalizers();
    CHECK(count >= 2 * MOST && finalized == (size_t)count && !GC_should_invoke_finalizers());
}

static size_t depth, deepest;

static void collect_again(void *object, void *data)
{
    (void)object;
    (void)data;
    deepest = ++depth > deepest ? depth : deepest;
    finalized++;
    GC_gcollect();
    depth--;
}

static jmp_buf way_out;

static void leave(void *object, void *data)
{
    (void)object;
    (void)data;
    longjmp(way_out, 1);
}

static NOINLINE void drop_tokens(size_t count, GC_finalization_proc finalizer)
{
    GC_disable();
    while (count-- != 0)
        GC_REGISTER_FINALIZER(new_token(), finalizer, NULL, NULL, NULL);
    GC_enable();
}

static void nesting(void)
{
    drop_tokens(MANY, collect_again);
    collect();
    CHECK_THAT(finalized >= MOST && deepest <= 10, "%zu deep", deepest);
}

static void jumping_out(void)
{
    static size_t jumps;
    drop_tokens(10, leave);
    if (setjmp(way_out) != 0)
        jumps++;
    for (size_t i = 0; i < MANY && jumps < 3; i++)
        collect();
    CHECK(jumps >= 3);
}

void test_finalizers(void)
{
    in_each_mode("an object is finalized a collection before what it points at", ordered);
    in_each_mode("also with IGNORE_SELF", ordered_but_for_self);
    in_each_mode("an ordered ring is never finalized, and gets a warning", ordered_ring);
    in_each_mode("so does an object that points at itself", ordered_self);
    in_each_mode("but not with IGNORE_SELF", ignored_self);
    in_each_mode("with NO_ORDER a ring is finalized at once", unordered_ring);
    in_each_mode("a finalizer is replaced or removed, and the old one returned", replacing);
    in_each_mode("an object that is its own data is never finalized", own_data);
    in_each_mode("finalizers run inside allocations", at_allocation);
    in_each_mode("on demand they wait, and the notifier is called", on_demand);
    in_plain_mode("finalizers that collect do not nest deeply", nesting);
    in_plain_mode("finalizers still run after one has left by longjmp", jumping_out);
}
