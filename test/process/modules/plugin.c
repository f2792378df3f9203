/* A shared object that uses Brink. */
#include "plugin.h"

#include "trail.h"

typedef struct box {
    void *child;
} box;
BRINK_TYPE(box, child);

static void trace_child(void *object, brink_visitor *visitor)
{
    brink_visit(visitor, object);
}

typedef struct traced {
    void *child;
} traced;
BRINK_TRACED_TYPE(traced, trace_child);

static trail *global;
static trail *root;
BRINK_ROOT(root);

/* The shared build's are too large for the loader's spare static space, so each thread gets its
 * block from malloc. With Brink linked in, the plugin's block is Brink's too, and has to fit there.
 */
#ifdef WITH_STATIC_BRINK
enum { THREAD_LOCALS = 8 };
#else
enum { THREAD_LOCALS = 1024 };
#endif
static _Thread_local trail *thread_locals[THREAD_LOCALS];

static trail **slot_in(enum place place)
{
    return place == IN_GLOBAL ? &global
           : place == IN_ROOT ? &root
                              : &thread_locals[THREAD_LOCALS - 1];
}

static NOINLINE void store_trail(enum place place)
{
    *slot_in(place) = trail_new();
}

static void fill(enum place place)
{
    store_trail(place);
    clear_stack();
}

static void check(enum place place)
{
    trail_check_moved(*slot_in(place));
}

static void churn_by_traps(void)
{
    churn();
    check_traps_fired();
}

static void *new_box(void *child)
{
    box *fresh = BRINK_NEW(box);
    fresh->child = child;
    return fresh;
}

static void *new_traced(void)
{
    return BRINK_NEW(traced);
}

__attribute__((visibility("default")))
const struct plugin plugin = {fill, check, churn_by_traps, new_box, new_traced};
