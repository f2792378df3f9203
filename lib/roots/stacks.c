#include "roots/stacks.h"

#include "trap/pages.h"
#include "trap/report.h"

#include <inttypes.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

static struct brink_stack *coroutines;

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

/* The kernel puts the auxiliary vector's random bytes above the first frame. Asking pthread instead
 * would need /proc, and take longer than the rest of start-up. */
static void describe_initial(struct brink_stack *stack)
{
    const uintptr_t top = align_down(getauxval(AT_RANDOM), WORD_BYTES);
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_STACK, &limit);
    *stack = (struct brink_stack){.range = {excess(top, limit.rlim_max), top}, .mapped_from = top};
}

bool stack_describe_own(struct brink_stack *stack)
{
    const bool is_first_thread = syscall(SYS_gettid) == getpid();
    describe_initial(stack);
    const uintptr_t initial_top = stack->range.end;
    if (is_first_thread && stack_holds(stack, (uintptr_t)__builtin_frame_address(0)))
        return true;

    pthread_attr_t attributes;
    void *base = NULL;
    size_t bytes = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return is_first_thread;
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

static void note_running(struct brink_stack *stack, uintptr_t address)
{
    if (stack->running_at == 0 || address < stack->running_at)
        stack->running_at = address;
}

/* A stack that was left some other way has an unknown top, so all of it is scanned. */
static void scan_stack(struct ambiguous_scan *scan, struct brink_stack *stack)
{
    if (stack->suspended_at != 0)
        note_running(stack, stack->suspended_at);
    if (stack->running_at == 0) {
        while (stack_holds(stack, stack->mapped_from - 1) && pages_can_read(stack->mapped_from))
            continue;
        stack->running_at = stack->mapped_from;
        while (stack->running_at < stack->range.end && !pages_can_read(stack->running_at))
            stack->running_at += pages_size();
    }
    memo_scan(scan, (struct range){stack->running_at, stack->range.end}, &stack->memo);
    stack->running_at = 0;
}

/* The program's own signal handler was running. The stack pointer that it interrupted is among the
 * words of the signal stack, so the lowest word that points into the thread's stack bounds it. */
READS_ANY_MEMORY static void scan_signal_stack(struct ambiguous_scan *scan, struct range used,
                                               struct brink_stack *own)
{
    memo_scan(scan, used, NULL);
    for (uintptr_t at = align_up(used.start, WORD_BYTES); at + WORD_BYTES <= used.end;
         at += WORD_BYTES) {
        const uintptr_t word = *(const uintptr_t *)at;
        if (stack_holds(own, word) && pages_can_read(word))
            note_running(own, pages_can_read(word - ARCH_RED_ZONE_BYTES) &&
                                      stack_holds(own, word - ARCH_RED_ZONE_BYTES)
                                  ? word - ARCH_RED_ZONE_BYTES
                                  : word);
    }
    /* If a coroutine was interrupted, these words say nothing about the thread's own stack. */
    if (coroutines != NULL && own->suspended_at == 0)
        own->running_at = 0;
}

static void scan_registers(struct range saved, void *scan)
{
    memo_scan(scan, saved, NULL);
}

/* The red zone may reach below what is mapped. */
static bool runs_on(struct brink_stack *stack, const struct world_thread *thread)
{
    const uintptr_t lowest = thread->stack_pointer;
    if (!stack_holds(stack, lowest + (thread->fault != NULL ? ARCH_RED_ZONE_BYTES : 0)))
        return false;
    note_running(stack, stack_holds(stack, lowest) ? lowest : stack->mapped_from);
    return true;
}

void stacks_scan_thread(struct ambiguous_scan *scan, const struct world_thread *thread,
                        struct brink_stack *own)
{
    if (thread->fault != NULL)
        fault_each_register(thread->fault, scan_registers, scan);
    if (range_bytes(thread->signal_stack) != 0) {
        scan_signal_stack(scan, (struct range){thread->stack_pointer, thread->signal_stack.end},
                          own);
    } else {
        struct brink_stack *stack = coroutines;
        while (stack != NULL && !runs_on(stack, thread))
            stack = stack->next;
        if (stack == NULL && !runs_on(own, thread))
            fatal("thread %d is running on an unknown stack, at 0x%" PRIxPTR
                  "; register a coroutine's stack with brink_stack_add",
                  (int)thread->id, thread->stack_pointer);
    }
    scan_stack(scan, own);
}

void stacks_scan_coroutines(struct ambiguous_scan *scan)
{
    for (struct brink_stack *stack = coroutines; stack != NULL; stack = stack->next)
        scan_stack(scan, stack);
}
