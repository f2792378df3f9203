#include "operations.h"

#include "access.h"
#include "choice.h"
#include "steps.h"
#include "tally.h"

#include <stdlib.h>

enum { MAX_NESTING = 3, SPRINTING_WEIGHT = 6000 };

/* For stretches of rounds only the collector decides when to collect. */
static bool asks_for_collections = true;

void collect_young(void)
{
    if (asks_for_collections)
        brink_collect_young();
}

static void collect_all(void)
{
    if (asks_for_collections)
        brink_collect();
}

static void idle(void)
{
    brink_idle(choose_below(200000));
}

static void *do_nothing(void *data)
{
    return data;
}

static void block_briefly(void)
{
    const struct ref held = create_small();
    REQUIRE(brink_call_blocking(do_nothing, held.object) == held.object, "a result is lost");
    if (held.shadow != NULL)
        inspect(held);
}

/* With backing=brk, what malloc takes and gives back lies between the heap's blocks. */
static void move_the_break(void)
{
    enum { CHUNK_BYTES = 100000 };
    static void *chunks[24];
    static void *kept[64];
    static size_t kept_count;
    void *chunk = one_in(3) ? NULL : malloc(CHUNK_BYTES);
    free(__atomic_exchange_n(&CHOOSE_FROM(chunks), chunk, __ATOMIC_ACQ_REL));
    const size_t index = __atomic_fetch_add(&kept_count, 1, __ATOMIC_RELAXED);
    if (index < COUNT_OF(kept))
        offer_foreign_address(kept[index] = model_allocate(1, CHUNK_BYTES / 8));
}

static const struct operation {
    void (*run)(void);
    unsigned weight;
    bool nests;
} operations[] = {{add_object, 1200, false},      {add_chain, 20, false},
                  {add_tree, 20, false},          {add_comb, 2, false},
                  {add_garbage, 200, false},      {sprint, 30, false},
                  {link_objects, 800, false},     {unlink_object, 200, false},
                  {fill_object, 60, false},       {point_many_at_one, 4, false},
                  {copy_elements, 300, false},    {resize_array, 100, false},
                  {add_weak, 150, false},         {add_ephemeron_chain, 10, false},
                  {hash_object, 100, false},      {set_finalizer, 80, false},
                  {run_finalizers, 10, false},    {post_object, 100, false},
                  {take_object, 100, false},      {collect_young, 8, false},
                  {collect_all, 1, false},        {idle, 8, false},
                  {block_briefly, 10, false},     {move_the_break, 10, false},
                  {add_mixed_chain, 10, false},   {swap_and_free, 150, false},
                  {find_base, 60, false},         {grow_array, 20, true},
                  {hold_in_deep_frames, 2, true}, {hold_in_thread_local, 6, true},
                  {hold_in_coroutine, 3, true},   {add_with_plain_stores, 60, true}};

static unsigned weights[COUNT_OF(operations)];
static unsigned total_weight;

/* It is promised that this runs as ordinary code, so it may allocate. */
static void on_collection(const struct brink_event *event, void *data)
{
    (void)data;
    REQUIRE(event->kind <= BRINK_EVENT_STEP && event->heap_bytes != 0, "an event makes no sense");
    entry *note = BRINK_TRY_NEW(entry);
    if (note != NULL)
        note->data = decoy_bits(note);
}

void operations_choose_mix(bool mostly_sprints)
{
    static const unsigned factors[] = {1, 1, 1, 1, 0, 0, 3};
    asks_for_collections ^= model_round > 1 && one_in(4);
    brink_on_collection(one_in(4) ? on_collection : NULL, NULL);
    total_weight = 0;
    for (size_t i = 0; i < COUNT_OF(operations); i++) {
        weights[i] = operations[i].weight * (i == 0 || model_round == 1 ? 1 : CHOOSE_FROM(factors));
        if (mostly_sprints && operations[i].run == sprint)
            weights[i] = SPRINTING_WEIGHT;
        total_weight += weights[i];
    }
}

/* A fuzzer names the operation outright, and finds its own odds. */
static const struct operation *choose_operation(void)
{
    if (choice_script_left() != 0)
        return &CHOOSE_FROM(operations);
    size_t index = 0;
    for (size_t ticket = choose_below(total_weight); ticket >= weights[index]; index++)
        ticket -= weights[index];
    return &operations[index];
}

void operate(void)
{
    static __thread unsigned nesting;
    const struct operation *operation = choose_operation();
    if (operation->nests && nesting >= MAX_NESTING)
        return;
    tally(TALLY_OPERATIONS);
    __atomic_add_fetch(progress, 1, __ATOMIC_RELAXED);
    nesting++;
    steps_maybe();
    operation->run();
    nesting--;
}
