#include "arch/arch.h"

#include <ucontext.h>

struct arch_experiment arch_experiment;
bool arch_detour_always_faults;

enum arch_probe arch_probe_at(uintptr_t pc)
{
    (void)pc;
    return ARCH_PROBE_NONE;
}

void arch_experiment_run(void)
{
}

size_t arch_vector_area(const void *context, uintptr_t *start)
{
    (void)context;
    *start = 0;
    return 0;
}

/* Every 64-bit Linux has them near the start of the machine's part. */
size_t arch_saved_registers(const void *context, const uintptr_t **first)
{
    const size_t words = sizeof(mcontext_t) / sizeof(uintptr_t);
    *first = (const uintptr_t *)&((const ucontext_t *)context)->uc_mcontext;
    return words < ARCH_SAVED_REGISTERS ? words : ARCH_SAVED_REGISTERS;
}

uintptr_t arch_saved_pc(const void *context)
{
    (void)context;
    return 0;
}

bool arch_is_in_system_call(const void *context)
{
    (void)context;
    return false;
}

uintptr_t arch_find_context(uintptr_t from, uintptr_t end)
{
    (void)from;
    (void)end;
    return 0;
}

uintptr_t arch_detour(void (*target)(struct arch_operands *operands))
{
    (void)target;
    return 0;
}

bool arch_finish_detour(void *context)
{
    (void)context;
    return false;
}

/* Without traps the collector never runs on a signal stack, and the caller's will do. */
void arch_call_on_stack(void (*function)(void *data), void *data, uintptr_t top)
{
    (void)top;
    function(data);
}

void arch_clear_vectors(void)
{
}

uintptr_t arch_valgrind_request(const uintptr_t request[6])
{
    (void)request;
    return 0;
}

void arch_relax(void)
{
}
