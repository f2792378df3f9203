#include "roots/stacks.h"

#include "trap/pages.h"
#include "trap/report.h"
#include "trap/tools.h"

#include <inttypes.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

#define NOWHERE UINTPTR_MAX
#define MAX_PROBED_BYTES (1 * GIB)

/* How far a search for a signal's context goes, on a stack whose end is unknown. */
#define MAX_HANDLER_BYTES (8 * MIB)

static struct brink_stack *coroutines;
static uint64_t round_number;

bool stack_holds(struct brink_stack *stack, uintptr_t address)
{
    if (!range_holds(stack->range, address))
        return false;
    if (address >= stack->mapped_from)
        return true;
    if (!pages_are_mapped((struct range){address, stack->mapped_from}))
        return false;
    stack->mapped_from = align_down(address, pages_size());
    return true;
}

/* The kernel maps the initial stack as it is touched, and a function may move its stack pointer any
 * distance before it stores there. This is where that stack may yet grow, under the limit of the
 * moment. Other stacks have no such room. */
static struct range room_to_grow(const struct brink_stack *stack)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    if (stack->range.start < stack->mapped_from)
        getrlimit(RLIMIT_STACK, &limit);
    const uintptr_t floor = larger(stack->range.start, excess(stack->range.end, limit.rlim_cur));
    return (struct range){smaller(floor, stack->mapped_from), stack->mapped_from};
}

static bool is_untouched(struct range room, uintptr_t address)
{
    return range_holds(room, address) && !pages_are_mapped((struct range){address, address + 1});
}

/* The kernel puts the auxiliary vector's random bytes above the first frame. Asking pthread instead
 * would need /proc, and take longer than the rest of start-up. */
static void describe_initial(struct brink_stack *stack)
{
    const uintptr_t top = align_down(getauxval(AT_RANDOM), WORD_BYTES);
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_STACK, &limit);
    *stack = (struct brink_stack){.range = {excess(top, limit.rlim_max), top}, .mapped_from = top};
}

/* pthread_getattr_np fails where a sandbox refuses sched_getaffinity. Both C libraries keep a
 * thread's descriptor just above its stack, and a guard below. */
static bool describe_by_probing(struct brink_stack *stack)
{
    const uintptr_t top = (uintptr_t)pthread_self();
    uintptr_t bottom = align_down(top, pages_size());
    while (top - bottom < MAX_PROBED_BYTES && pages_can_read(bottom - 1))
        bottom -= pages_size();
    *stack = (struct brink_stack){.range = {bottom, top}, .mapped_from = bottom};
    return range_holds(stack->range, (uintptr_t)__builtin_frame_address(0));
}

bool stack_describe_own(struct brink_stack *stack)
{
    const bool is_first_thread = world_own_id() == getpid();
    describe_initial(stack);
    const uintptr_t initial_top = stack->range.end;
    if (is_first_thread && stack_holds(stack, (uintptr_t)__builtin_frame_address(0)))
        return true;

    pthread_attr_t attributes;
    void *base = NULL;
    size_t bytes = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return is_first_thread || describe_by_probing(stack);
    pthread_attr_getstack(&attributes, &base, &bytes);
    pthread_attr_destroy(&attributes);
    /* The first thread of a forked child may be on a stack that pthread made. */
    const struct range range = {(uintptr_t)base, (uintptr_t)base + bytes};
    const struct range to_initial = {smaller(range.end - 1, initial_top), initial_top};
    if (!is_first_thread || range.end > initial_top + pages_size() || !pages_are_mapped(to_initial))
        *stack = (struct brink_stack){.range = range, .mapped_from = range.start};
    return true;
}

void stacks_add(struct brink_stack *stack)
{
    stack->next = coroutines;
    if (coroutines != NULL)
        coroutines->previous = stack;
    coroutines = stack;
}

void stacks_remove(struct brink_stack *stack)
{
    *(stack->previous != NULL ? &stack->previous->next : &coroutines) = stack->next;
    if (stack->next != NULL)
        stack->next->previous = stack->previous;
    buffer_free(&stack->memo.copy);
}

/* A stack that was left some other way than by brink_stack_switch may be in use down to its end. */
static uintptr_t lowest_readable(struct brink_stack *stack)
{
    while (stack_holds(stack, stack->mapped_from - 1) && pages_can_read(stack->mapped_from))
        continue;
    uintptr_t lowest = stack->mapped_from;
    while (lowest < stack->range.end && !pages_can_read(lowest))
        lowest = align_down(lowest, pages_size()) + pages_size();
    return smaller(lowest, stack->range.end);
}

/* `running_at` is a thread's stack pointer in it, or NOWHERE. */
static void visit_stack(struct brink_stack *stack, uintptr_t running_at, stack_fn visit, void *data)
{
    const uintptr_t suspended_at = stack->suspended_at != 0 ? stack->suspended_at : NOWHERE;
    const uintptr_t lowest = smaller(running_at, suspended_at);
    stack->last_round = round_number;
    visit((struct range){lowest != NOWHERE ? lowest : lowest_readable(stack), stack->range.end},
          &stack->memo, data);
}

/* The program's own signal handler was running. The stack pointer that it interrupted is among the
 * words of the signal stack, so the lowest word that points into the thread's stack bounds it. If
 * one points beyond what has been touched, all of the stack may be in use. */
READS_ANY_MEMORY static uintptr_t below_handler(struct range signal_frames, struct brink_stack *own)
{
    const struct range room = room_to_grow(own);
    uintptr_t lowest = NOWHERE;
    for (uintptr_t at = align_up(signal_frames.start, WORD_BYTES);
         at + WORD_BYTES <= signal_frames.end; at += WORD_BYTES) {
        const uintptr_t word = *(const uintptr_t *)at;
        if (is_untouched(room, word))
            return NOWHERE;
        const uintptr_t red_zone = word - ARCH_RED_ZONE_BYTES;
        if (red_zone < lowest && stack_holds(own, word) && pages_can_read(word))
            lowest = smaller(
                lowest, pages_can_read(red_zone) && stack_holds(own, red_zone) ? red_zone : word);
    }
    /* If a coroutine was interrupted, these words say nothing about the thread's own stack. */
    return coroutines != NULL && own->suspended_at == 0 ? NOWHERE : lowest;
}

static uintptr_t above_red_zone(const struct world_thread *thread)
{
    return thread->stack_pointer + (thread->fault != NULL ? ARCH_RED_ZONE_BYTES : 0);
}

static bool runs_on(struct brink_stack *stack, const struct world_thread *thread)
{
    const uintptr_t pointer = above_red_zone(thread);
    return stack_holds(stack, pointer) || is_untouched(room_to_grow(stack), pointer);
}

/* Nothing has been stored in the part of a frame that is not mapped. */
static uintptr_t mapped_part(struct brink_stack *stack, uintptr_t from)
{
    return stack_holds(stack, from) ? from : lowest_readable(stack);
}

/* Coroutines come first, as their stacks may lie inside the thread's own. NULL if it is unknown. */
static struct brink_stack *running_stack(const struct world_thread *thread, struct brink_stack *own)
{
    for (struct brink_stack *stack = coroutines; stack != NULL; stack = stack->next)
        if (runs_on(stack, thread))
            return stack;
    return runs_on(own, thread) ? own : NULL;
}

/* With SS_AUTODISARM a thread has no signal stack while it runs on one. Only the context of the
 * signal that took it there says where that stack is, and that context lies above. */
void stacks_find_signal_stack(struct world_thread *thread, struct brink_stack *own)
{
    if (range_bytes(thread->signal_stack) != 0 || tools_in_valgrind())
        return;
    struct brink_stack *stack = running_stack(thread, own);
    const uintptr_t from =
        stack != NULL ? mapped_part(stack, above_red_zone(thread)) : above_red_zone(thread);
    uintptr_t end = stack != NULL ? stack->range.end : align_down(from, pages_size());
    while (stack == NULL && end < from + MAX_HANDLER_BYTES && pages_can_read(end))
        end += pages_size();
    for (uintptr_t context = from; (context = arch_find_context(context, end)) != 0; context++) {
        const struct range found = fault_signal_stack((const void *)context, from);
        if (range_holds(found, context) && found.end <= end) {
            thread->signal_stack = found;
            return;
        }
    }
}

void stacks_each_of_thread(const struct world_thread *thread, struct brink_stack *own,
                           stack_fn visit, void *data)
{
    if (range_bytes(thread->signal_stack) != 0) {
        const struct range frames = {thread->stack_pointer, thread->signal_stack.end};
        visit(frames, NULL, data);
        visit_stack(own, below_handler(frames, own), visit, data);
        /* The handler may have interrupted any coroutine that is not suspended. */
        for (struct brink_stack *stack = coroutines; stack != NULL; stack = stack->next)
            if (stack->suspended_at == 0)
                visit_stack(stack, NOWHERE, visit, data);
        return;
    }
    struct brink_stack *stack = running_stack(thread, own);
    if (stack == NULL)
        fatal("thread %d is running on an unknown stack, at 0x%" PRIxPTR
              "; register a coroutine's stack with brink_stack_add",
              (int)thread->id, thread->stack_pointer);
    visit_stack(stack, mapped_part(stack, thread->stack_pointer), visit, data);
    if (stack != own)
        visit_stack(own, NOWHERE, visit, data);
}

void stacks_begin_round(void)
{
    round_number++;
}

void stacks_each_unvisited(stack_fn visit, void *data)
{
    for (struct brink_stack *stack = coroutines; stack != NULL; stack = stack->next)
        if (stack->last_round != round_number)
            visit_stack(stack, NOWHERE, visit, data);
}
