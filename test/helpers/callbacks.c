/* Where and when the program's trace functions and root callbacks are run. */
#include "orchard.h"

#include <pthread.h>

enum { BOXES = 200000, CHAIN = 10 };

typedef struct box {
    struct box *next;
    node *contents;
} box, parallel_box;

static pthread_t program_thread;
static uint64_t program_steps; /* it rises for as long as the program runs */
static uint64_t calls, calls_by_helpers;

static void visit_box(box *self, brink_visitor *visitor)
{
    brink_visit(visitor, &self->next);
    brink_visit(visitor, &self->contents);
}

static void trace_alone(void *object, brink_visitor *visitor)
{
    CHECK(pthread_equal(pthread_self(), program_thread));
    calls++;
    visit_box(object, visitor);
}

static void trace_in_parallel(void *object, brink_visitor *visitor)
{
    const uint64_t steps = __atomic_load_n(&program_steps, __ATOMIC_RELAXED);
    visit_box(object, visitor);
    if (!pthread_equal(pthread_self(), program_thread))
        __atomic_add_fetch(&calls_by_helpers, 1, __ATOMIC_RELAXED);
    CHECK(__atomic_load_n(&program_steps, __ATOMIC_RELAXED) == steps);
}

BRINK_TRACED_TYPE(box, trace_alone);
BRINK_PARALLEL_TRACED_TYPE(parallel_box, trace_in_parallel);

static box **chains;

static void visit_roots(brink_visitor *visitor, void *data)
{
    (void)data;
    CHECK(pthread_equal(pthread_self(), program_thread));
    brink_visit(visitor, &chains);
}

static bool are_parallel;

static NOINLINE void replace_chain(size_t index)
{
    box *chain = NULL;
    for (size_t i = 0; i < CHAIN; i++) {
        node *contents = list_new(2);
        box *link = are_parallel ? BRINK_NEW(parallel_box) : BRINK_NEW(box);
        *link = (box){chain, contents};
        chain = link;
        __atomic_add_fetch(&program_steps, 1, __ATOMIC_RELAXED);
    }
    BRINK_SET(chains[index], chain);
}

static void boxes(void)
{
    enum { CHAINS = BOXES / CHAIN };
    program_thread = pthread_self();
    CHECK(brink_root_add_callback(visit_roots, NULL) == 0);
    chains = brink_new_pointers(CHAINS);
    const uint64_t *const awaited = are_parallel ? &calls_by_helpers : &calls;
    for (size_t round = 0; round < 4 || stats_now().major_collections < 4 ||
                           __atomic_load_n(awaited, __ATOMIC_RELAXED) == 0;
         round++)
        for (size_t i = 0; i < CHAINS; i++)
            replace_chain(i);
    CHECK(stats_now().helpers == 3);
    for (size_t i = 0; i < CHAINS; i++) {
        size_t length = 0;
        for (const box *link = chains[i]; link != NULL; link = link->next, length++)
            CHECK(list_is_whole(link->contents, 2));
        CHECK(length == CHAIN);
    }
}

int main(void)
{
    tap_case("trace functions and root callbacks run on the program's own thread", "gc_threads=4",
             boxes);
    tap_case("also in cycles", "gc_threads=4,pause=1ms", boxes);
    are_parallel = true;
    tap_case("a type can let helpers run its trace function, while the program is stopped",
             "gc_threads=4", boxes);
    tap_case("and in cycles still only then", "gc_threads=4,pause=1ms", boxes);
    return tap_done();
}
