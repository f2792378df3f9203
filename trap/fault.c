#include "trap/fault.h"

#include "trap/chain.h"
#include "trap/dispatch.h"
#include "trap/pages.h"
#include "trap/registers.h"
#include "trap/report.h"
#include "trap/signals.h"
#include "trap/tools.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <ucontext.h>

/* How far below the stack pointer code may touch its stack. */
#define STACK_REACH (64 * KIB)

/* AT_MINSIGSTKSZ, which older headers lack, and a size for kernels that do not give it. */
enum { SIGNAL_FRAME_SIZE = 51, LEAST_FRAME_BYTES = 4096 };

static struct {
    const struct fault_client *client;
    uintptr_t detour;
    bool watching_stack;
} faults;

static THREAD_LOCAL struct fault *current;

static void on_signal(int signal_number, siginfo_t *info, void *context)
{
    if (info != NULL && context != NULL && info->si_code > 0 && !chain_has_seen(context)) {
        if (registers_take_fault(context) || (faults.client != NULL && arch_finish_detour(context)))
            return;
        const int saved_errno = errno;
        struct fault fault = {context, (uintptr_t)info->si_addr, info->si_code == SI_KERNEL, false,
                              false};
        struct fault *outer = current;
        current = &fault;
        dispatch(signal_number, info, context);
        /* libsigsegv has one callback, which a second copy of Brink may have replaced. */
        fault_offer();
        current = outer;
        errno = saved_errno;
        if (fault.taken)
            return;
    }
    chain_pass_on(signal_number, info, context);
}

/* While a dispatcher is being installed, another thread's fault can reach it with no current fault.
 * Nothing is done about it, so it happens again once the front handler is back. */
void fault_offer(void)
{
    if (current == NULL || current->offered || faults.client == NULL)
        return;
    current->offered = true;
    current->taken = faults.client->take(current);
}

static bool has_room_for_signal(uintptr_t stack_pointer)
{
    const size_t frame = larger(getauxval(SIGNAL_FRAME_SIZE), LEAST_FRAME_BYTES) + KIB;
    for (size_t depth = 0; depth < frame + pages_size(); depth += pages_size())
        if (!pages_can_read(stack_pointer - smaller(depth, frame)))
            return false;
    return true;
}

bool fault_is_fatal_overflow(void)
{
    if (current == NULL || current->taken || faults.client == NULL || chain_has_handler())
        return false;
    const uintptr_t stack_pointer = fault_stack_pointer(current);
    if (current->has_no_address && !has_room_for_signal(stack_pointer))
        current->address = stack_pointer;
    return stack_pointer - current->address < STACK_REACH || !pages_can_read(stack_pointer);
}

void fault_die_of_overflow(void)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    report("stack overflow: the thread ran out of stack at address 0x%" PRIxPTR, current->address);
    report_backtrace(current->context);
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    signals_change(SIG_UNBLOCK, SIGSEGV, NULL);
    (void)raise(SIGSEGV);
    abort();
}

void fault_install(const struct fault_client *client)
{
    struct sigaction displaced;
    call_is_needed(sigaction(SIGSEGV, NULL, &displaced) != 0, "rt_sigaction");
    if (displaced.sa_sigaction != on_signal)
        chain_push(&displaced);
    if (faults.client == NULL)
        dispatch_install();
    struct sigaction front = {.sa_sigaction = on_signal,
                              .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    /* Valgrind loses track of which stack is in use when a handler leaves an alternate one. */
    if (tools_in_valgrind())
        front.sa_flags &= ~SA_ONSTACK;
    signals_fill(&front.sa_mask);
    sigaction(SIGSEGV, &front, NULL);
    signals_change(SIG_UNBLOCK, SIGSEGV, NULL);
    if (faults.client != NULL)
        return;

    tools_declare_defined(DORMANT_ADDRESS, DORMANT_BYTES);
    const char *missing = registers_discover(&register_map, sizeof(ucontext_t));
    if (missing != NULL)
        fatal("register discovery failed: %s is nowhere in the signal context; "
              "compile with -DBRINK_CHECKED to do without traps",
              missing);
    faults.detour = arch_detour(client->detour);
    faults.client = client;
}

bool fault_is_installed(void)
{
    return faults.client != NULL;
}

void fault_prepare_thread(struct range spare)
{
    stack_t stack = {.ss_flags = SS_DISABLE};
    sigaltstack(NULL, &stack);
    if (stack.ss_flags & SS_DISABLE) {
        stack = (stack_t){.ss_sp = (void *)spare.start, .ss_size = range_bytes(spare)};
        sigaltstack(&stack, NULL);
    }
    if (faults.client == NULL)
        return;
    signals_change(SIG_UNBLOCK, SIGSEGV, NULL);
    if (faults.watching_stack)
        return;
    faults.watching_stack = true;
    struct sigaction action;
    sigaction(SIGSEGV, NULL, &action);
    dispatch_watch_stack(spare);
    sigaction(SIGSEGV, &action, NULL);
    sigaltstack(&stack, NULL);
}

void fault_release_thread(struct range spare)
{
    stack_t stack = {.ss_flags = SS_DISABLE};
    sigaltstack(NULL, &stack);
    if ((uintptr_t)stack.ss_sp == spare.start)
        sigaltstack(&(stack_t){.ss_flags = SS_DISABLE, .ss_size = range_bytes(spare)}, NULL);
}

static uintptr_t *program_counter(const struct fault *fault)
{
    return register_at(fault->context, register_map.pc);
}

static uintptr_t *general(const struct fault *fault, size_t index)
{
    return register_at(fault->context, register_map.general[index]);
}

enum arch_probe fault_probe(const struct fault *fault)
{
    const uintptr_t pc = *program_counter(fault);
    return pc == fault->address ? ARCH_PROBE_NONE : arch_probe_at(pc);
}

struct arch_operands fault_operands(const struct fault *fault)
{
    struct arch_operands operands = {*general(fault, ARCH_START_REGISTER),
                                     *general(fault, ARCH_END_REGISTER)};
    tools_declare_defined((uintptr_t)&operands, sizeof operands);
    return operands;
}

uintptr_t fault_program_counter(const struct fault *fault)
{
    return *program_counter(fault);
}

uintptr_t fault_stack_pointer(const struct fault *fault)
{
    return *register_at(fault->context, register_map.stack_pointer);
}

void fault_resume(const struct fault *fault, struct arch_operands operands)
{
    *general(fault, ARCH_START_REGISTER) = operands.start;
    *general(fault, ARCH_END_REGISTER) = operands.end;
    *program_counter(fault) += ARCH_PROBE_BYTES;
}

void fault_resume_by_detour(const struct fault *fault)
{
    *general(fault, ARCH_END_REGISTER) = *program_counter(fault) + ARCH_PROBE_BYTES;
    *program_counter(fault) = faults.detour;
}

void fault_each_register(const struct fault *fault, void (*visit)(struct range saved, void *data),
                         void *data)
{
    uintptr_t values[ARCH_REGISTER_COUNT];
    for (size_t i = 0; i < ARCH_REGISTER_COUNT; i++)
        values[i] = *general(fault, i);
    visit((struct range){(uintptr_t)values, (uintptr_t)(values + ARCH_REGISTER_COUNT)}, data);

    uintptr_t vectors = 0;
    const size_t bytes = arch_vector_area(fault->context, &vectors);
    visit((struct range){vectors, vectors + bytes}, data);

    /* Valgrind keeps the vector registers in a part of the signal frame that is its own. */
    if (!tools_in_valgrind())
        return;
    const uintptr_t frame = (uintptr_t)fault->context;
    const struct range signal_stack = fault_signal_stack(fault->context, frame);
    visit((struct range){frame,
                         signal_stack.end != 0 ? signal_stack.end : fault_stack_pointer(fault)},
          data);
}

struct range fault_signal_stack(const void *context, uintptr_t address)
{
    const stack_t *stack = &((const ucontext_t *)context)->uc_stack;
    const struct range range = {(uintptr_t)stack->ss_sp, (uintptr_t)stack->ss_sp + stack->ss_size};
    return range_holds(range, address) ? range : (struct range){0, 0};
}
