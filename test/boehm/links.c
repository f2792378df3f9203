#include "cases.h"

#include <stdlib.h>

/* Enough for the table to grow, and for links to collide in it. */
enum { LINKS = 20 * MANY };

static size_t count_cleared(void *const *links, size_t count)
{
    size_t cleared = 0;
    while (count-- != 0)
        cleared += links[count] == NULL;
    return cleared;
}

static NOINLINE void link_to(void **link, void *object)
{
    *link = (void *)GC_HIDE_POINTER(object);
    CHECK(GC_GENERAL_REGISTER_DISAPPEARING_LINK(link, object) == GC_SUCCESS);
}

static void *reveal(void *link)
{
    return GC_is_heap_ptr(GC_REVEAL_POINTER(*(void **)link)) ? GC_REVEAL_POINTER(*(void **)link)
                                                             : NULL;
}

/* Every other object is kept. */
static void check_clearing(void **links)
{
    void **kept = GC_MALLOC(LINKS * sizeof *kept);
    for (size_t i = 0; i < LINKS; i++) {
        kept[i] = new_token();
        link_to(&links[i], kept[i]);
    }
    for (size_t i = 1; i < LINKS; i += 2)
        kept[i] = NULL;
    churn();
    CHECK(count_cleared(links, LINKS) >= LINKS / 2 - 10);
    for (size_t i = 0; i < LINKS; i++) {
        CHECK(kept[i] == NULL || GC_call_with_alloc_lock(reveal, &links[i]) == kept[i]);
        CHECK(GC_unregister_disappearing_link(&links[i]) == (links[i] != NULL));
    }
}

static void clearing(void)
{
    static void *in_globals[LINKS];
    void **outside = calloc(LINKS, sizeof *outside);
    check_clearing(outside);
    check_clearing(in_globals);
    check_clearing(GC_MALLOC_ATOMIC(LINKS * sizeof(void *)));
    free(outside);
}

static void *shorts[MANY], *longs[MANY];
static size_t finalized;

static void check_links(void *object, void *index)
{
    CHECK(shorts[(size_t)index] == NULL && GC_REVEAL_POINTER(longs[(size_t)index]) == object);
    finalized++;
}

static NOINLINE void drop_with_both_links(size_t i)
{
    void *token = new_token();
    link_to(&shorts[i], token);
    longs[i] = (void *)GC_HIDE_POINTER(token);
    CHECK(GC_REGISTER_LONG_LINK(&longs[i], token) == GC_SUCCESS);
    GC_REGISTER_FINALIZER(token, check_links, (void *)i, NULL, NULL);
}

static void before_finalizers(void)
{
    for (size_t i = 0; i < MANY; i++)
        drop_with_both_links(i);
    collect();
    CHECK(finalized >= MOST);
    collect();
    CHECK(count_cleared(longs, MANY) >= MOST);
}

static void *own_links[MANY];

static void count_own_link(void *object, void *data)
{
    (void)data;
    finalized += *(void **)object == NULL;
}

static NOINLINE void drop_holders(size_t i, void *target)
{
    void **holder = GC_MALLOC_ATOMIC(sizeof *holder);
    link_to(holder, target);
    own_links[i] = (void *)GC_HIDE_POINTER(holder);
    void **self_linked = GC_MALLOC(sizeof *self_linked);
    *self_linked = target;
    CHECK(GC_register_disappearing_link(self_linked) == GC_SUCCESS);
    GC_REGISTER_FINALIZER(self_linked, count_own_link, NULL, NULL, NULL);
}

static void in_dead_objects(void)
{
    void *target = new_token();
    GC_disable();
    for (size_t i = 0; i < MANY; i++)
        drop_holders(i, target);
    GC_enable();
    collect();
    size_t still_links = 0;
    for (size_t i = 0; i < MANY; i++)
        still_links += (size_t)GC_unregister_disappearing_link(GC_REVEAL_POINTER(own_links[i]));
    CHECK(still_links <= MANY - MOST && finalized >= MOST);
    GC_reachable_here(target);
}

static NOINLINE void move_link(size_t i, void *lasting)
{
    void *token = new_token();
    link_to(&shorts[i], lasting);
    CHECK(GC_general_register_disappearing_link(&shorts[i], token) == GC_DUPLICATE);
    CHECK(GC_move_disappearing_link(&longs[i], &shorts[i]) == GC_NOT_FOUND);
    link_to(&longs[i], token);
    CHECK(GC_move_disappearing_link(&shorts[i], &longs[i]) == GC_DUPLICATE);
    CHECK(GC_unregister_disappearing_link(&longs[i]) == 1 && !GC_unregister_long_link(&longs[i]));
    CHECK(GC_move_disappearing_link(&shorts[i], &shorts[i]) == GC_SUCCESS);
    CHECK(GC_move_disappearing_link(&shorts[i], &longs[i]) == GC_SUCCESS);
    CHECK(GC_register_long_link(&shorts[i], token) == GC_SUCCESS);
    CHECK(GC_move_long_link(&shorts[i], &own_links[i]) == GC_SUCCESS);
    CHECK(GC_unregister_long_link(&own_links[i]) == 1);
    GC_reachable_here(token);
}

static void moving(void)
{
    void *lasting = new_token();
    for (size_t i = 0; i < MANY; i++)
        move_link(i, lasting);
    collect();
    CHECK(count_cleared(shorts, MANY) == 0 && count_cleared(longs, MANY) >= MOST);
    GC_reachable_here(lasting);
}

void test_links(void)
{
    in_each_mode("a link is cleared when its object dies, wherever it is", clearing);
    in_each_mode("short links are cleared before finalizers, and long ones after",
                 before_finalizers);
    in_each_mode("a link in a dead object is forgotten", in_dead_objects);
    in_each_mode("links are moved, and registered again", moving);
}
