/* The walk over the live heap. */
#include "regimes.h"

#include <signal.h>
#include <string.h>

/* Enough for the type to go without headers. */
enum { COUNT = 30000 };

typedef struct {
    size_t id;
    size_t length;
} item;
BRINK_TYPE(item);

static item *roots[COUNT];
BRINK_ROOT(roots);
static unsigned char seen[COUNT];

static bool note_item(const struct brink_object *object, void *data)
{
    const item *found = object->address;
    CHECK(data == seen && object->size % 8 == 0);
    if (strcmp(object->type_name, "item") != 0)
        return true;
    CHECK(found->id < COUNT && (roots[found->id] == NULL || roots[found->id] == found));
    CHECK(object->is_array == (found->length != 1) && object->size == found->length * sizeof(item));
    seen[found->id]++;
    return true;
}

static NOINLINE void make_items(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        const size_t length = i % 1000 == 1 ? 5000 : i % 100 == 2 ? 3 : 1;
        roots[i] = length != 1    ? BRINK_NEW_ARRAY(item, length)
                   : i % 100 == 3 ? BRINK_NEW_FIXED(item)
                   : i % 100 == 4 ? BRINK_NEW_OLD(item)
                                  : BRINK_NEW(item);
        *roots[i] = (item){i, length};
        if (i % 3 != 0)
            regime_keep(roots[i]);
    }
}

static void each_live_object_once(void)
{
    make_items();
    regime_collect();
    for (size_t i = 0; i < COUNT; i += 3)
        roots[i] = NULL;
    item *young = roots[0] = BRINK_NEW(item);
    *young = (item){0, 1};
    clear_stack();
    brink_walk(note_item, seen);
    size_t dead = 0;
    for (size_t i = 0; i < COUNT; i++) {
        CHECK(roots[i] != NULL ? seen[i] == 1 : seen[i] <= 1);
        dead += roots[i] == NULL && seen[i] != 0;
    }
    CHECK(dead <= STALE_WORDS && roots[0] == young);
}

static bool stop_at_tenth(const struct brink_object *object, void *count)
{
    (void)object;
    return ++*(size_t *)count < 10;
}

static void stops_when_told(void)
{
    size_t count = 0;
    make_items();
    brink_walk(stop_at_tenth, &count);
    CHECK(count == 10);
    churn();
}

static bool collect_meanwhile(const struct brink_object *object, void *data)
{
    brink_collect();
    return object != data;
}

static void callback_calls_brink(void)
{
    roots[0] = BRINK_NEW(item);
    brink_walk(collect_meanwhile, NULL);
}

int main(void)
{
    regimes_case("each live object comes once, with its type and size", each_live_object_once);
    tap_case("the walk stops when it is told to", "", stops_when_told);
    tap_case_dies("a callback that calls Brink is told so", "", callback_calls_brink, SIGABRT,
                  "a heap walk");
    return tap_done();
}
