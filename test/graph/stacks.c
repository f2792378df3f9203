/* Operations that go on with others while a stack or a thread-local alone holds some objects. */
#include "access.h"
#include "choice.h"
#include "operations.h"
#include "roots.h"
#include "tally.h"

#include <stdlib.h>

enum { FRAME_SLOTS = 2, FRAME_PADDING = 24, MAX_FRAMES = 400 };

static void stir(struct ref range)
{
    const size_t index = choose_below(range.shadow->words);
    const struct ref old = load(range, index);
    if (old.shadow != NULL && old.shadow->words != 0)
        load(old, pick_word(old.shadow));
    store(range, index, one_in(3) ? pick() : create_small());
}

static void release(struct ref range)
{
    for (size_t i = 0; i < range.shadow->words; i++) {
        const struct ref held = load(range, i);
        if (held.shadow != NULL && one_in(8))
            place(held);
    }
    clear_range(range);
}

/* Callees write to frames far above them, which a reused scan of the stack must notice. */
static void work_below(const struct ref *frames, size_t depth)
{
    for (size_t steps = choose_below(60); steps > 0; steps--) {
        stir(frames[choose_below(depth)]);
        if (one_in(12))
            collect_young();
        operate();
    }
}

static __attribute__((noinline)) void descend(struct ref *frames, size_t depth, size_t bottom)
{
    word slots[FRAME_SLOTS + FRAME_PADDING] = {0};
    frames[depth] = ambiguous_range(slots, FRAME_SLOTS);
    stir(frames[depth]);
    if (depth < bottom)
        descend(frames, depth + 1, bottom);
    if (depth == bottom || one_in(200))
        work_below(frames, depth + 1);
    release(frames[depth]);
}

void hold_in_deep_frames(void)
{
    struct ref *frames = model_allocate(MAX_FRAMES, sizeof *frames);
    descend(frames, 0, choose_below(MAX_FRAMES));
    free(frames);
}

void hold_in_thread_local(void)
{
    static __thread word slots[4];
    static __thread bool is_in_use;
    if (is_in_use)
        return;
    is_in_use = true;
    const struct ref range = ambiguous_range(slots, COUNT_OF(slots));
    work_below(&range, 1);
    release(range);
    is_in_use = false;
}

/* musl has no makecontext. */
#ifdef __GLIBC__
#include <ucontext.h>

enum { COROUTINE_STACK_BYTES = 1 << 20 };

struct coroutine {
    ucontext_t contexts[2];
    brink_stack *stack;
    bool is_running;
    bool is_done;
};

static __thread struct coroutine *coroutine;

static void swap_contexts(void *data)
{
    struct coroutine *self = data;
    self->is_running = !self->is_running;
    swapcontext(&self->contexts[!self->is_running], &self->contexts[self->is_running]);
}

static void take_turns(size_t turns)
{
    word slots[FRAME_SLOTS] = {0};
    const struct ref range = ambiguous_range(slots, FRAME_SLOTS);
    for (; turns > 0 && !coroutine->is_done; turns--) {
        work_below(&range, 1);
        brink_stack_switch(coroutine->is_running ? coroutine->stack : NULL, swap_contexts,
                           coroutine);
    }
    release(range);
}

static void run_coroutine(void)
{
    take_turns(choose_below(4));
    coroutine->is_done = true;
    brink_stack_switch(coroutine->stack, swap_contexts, coroutine);
}

void hold_in_coroutine(void)
{
    if (coroutine != NULL)
        return;
    coroutine = model_allocate(1, sizeof *coroutine);
    void *memory = model_allocate(1, COROUTINE_STACK_BYTES);
    coroutine->stack = brink_stack_add(memory, COROUTINE_STACK_BYTES);
    if (coroutine->stack != NULL) {
        REQUIRE(getcontext(&coroutine->contexts[1]) == 0, "getcontext has failed");
        coroutine->contexts[1].uc_stack =
            (stack_t){.ss_sp = memory, .ss_size = COROUTINE_STACK_BYTES};
        makecontext(&coroutine->contexts[1], run_coroutine, 0);
        take_turns(SIZE_MAX);
        brink_stack_remove(coroutine->stack);
    }
    free(memory);
    free(coroutine);
    coroutine = NULL;
}
#else
void hold_in_coroutine(void)
{
    hold_in_deep_frames();
}
#endif
