#include "collect/pause.h"

#include "collect/interrupted.h"
#include "heap/arena.h"
#include "heap/commit.h"
#include "observe/events.h"
#include "observe/stats.h"
#include "policy/schedule.h"
#include "roots/mutator.h"
#include "trap/helpers.h"
#include "trap/signals.h"
#include "trap/tools.h"

#include <pthread.h>
#include <sched.h>

#define STACK_BYTES (256 * KIB)
#define TOUCHED_BYTES (16 * KIB)

static struct {
    uintptr_t stack_top;
    bool is_running;
    uint64_t began_ns;
    uint64_t ended_ns;
} pauses;

bool pause_start(void)
{
    if (pauses.stack_top != 0)
        return true;
    const uintptr_t memory = (uintptr_t)commit_map(STACK_BYTES, TOUCHED_BYTES);
    if (memory == 0)
        return false;
    pauses.stack_top = memory + STACK_BYTES;
    tools_declare_stack((struct range){memory, pauses.stack_top});
    return true;
}

/* A thread in a critical region parks if it touches a protected block. */
static bool a_thread_is_critical(void)
{
    FOR_EACH_THREAD (mutator)
        if (mutator->is_parked_critical && mutator->world.id != 0)
            return true;
    return false;
}

static void work_with_torn_stores_hidden(void *data)
{
    const struct pause *pause = data;
    /* A pause for access traces only old objects, so a stack can hold nothing that concerns it
     * unless some were born old. */
    interrupted_set_aside(pause->kind == PAUSE_FOR_ROOTS || arena.has_born_old);
    pause->work(pause->data);
    interrupted_put_back();
    pause->before_resuming();
}

static void stop_and_work(uintptr_t stack_pointer, void *data)
{
    const struct pause *pause = data;
    if (mutator_self() != NULL && !mutator_self()->is_blocking)
        world_publish(mutator_self()->trap, stack_pointer);
    world_stop();
    while (pause->kind == PAUSE_FOR_ROOTS && a_thread_is_critical()) {
        world_resume();
        world_park();
        lock_drop(&world.lock);
        sched_yield();
        world_unpark();
        pauses.began_ns = clock_ns();
        world_stop();
    }
    helpers_close();
    pauses.is_running = true;
    /* A little below the top, so that valgrind sees a pointer into the stack it was told of. */
    arch_call_on_stack(work_with_torn_stores_hidden, data, pauses.stack_top - 64);
    /* What the collector has copied would stay there, and be a root of every later collection. */
    arch_clear_vectors();
    pauses.is_running = false;
    world_resume();
}

void pause_run(struct pause pause)
{
    sigset_t mask;
    int cancel_state;
    /* A trap takes the lock without this, and a root callback may reach a cancellation point. */
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    signals_hold(&mask);
    pauses.began_ns = clock_ns();
    world_call_with_registers_saved(stop_and_work, &pause);
    pauses.ended_ns = clock_ns();
    stats.gc_ns += pauses.ended_ns - pauses.began_ns;
    stats.max_pause_ns = larger(stats.max_pause_ns, pauses.ended_ns - pauses.began_ns);
    signals_restore(&mask);
    pthread_setcancelstate(cancel_state, NULL);
}

void pause_note_event(enum brink_event_kind kind, uint64_t began_ns, size_t copied_bytes)
{
    events_note(&(struct brink_event){.kind = kind,
                                      .start_ns = began_ns,
                                      .pause_ns = clock_ns() - began_ns,
                                      .copied_bytes = copied_bytes,
                                      .live_bytes = schedule_live_bytes(),
                                      .heap_bytes = commit.bytes});
}

void pause_await_critical_regions(void)
{
    for (;;) {
        world_stop();
        const bool is_over = !a_thread_is_critical();
        world_resume();
        if (is_over)
            return;
        lock_drop(&world.lock);
        sched_yield();
        world_lock();
    }
}

bool pause_is_running(void)
{
    return pauses.is_running;
}

uint64_t pause_began_ns(void)
{
    return pauses.began_ns;
}

uint64_t pause_last_ended_ns(void)
{
    return pauses.ended_ns;
}
