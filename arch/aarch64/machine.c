#include "arch/arch.h"

#include <ucontext.h>

enum {
    NURSERY_PROBE = 0x385ff9f0,
    STORES_PROBE = 0x385ff9f1,
    EXTRA_RECORD_MAGIC = 0x45585401 /* its first word points at records that did not fit */
};

struct record {
    uint32_t magic;
    uint32_t size;
    uint64_t extra_start;
    uint32_t extra_size;
};

struct arch_experiment arch_experiment;

/* Shared with routines.S. */
void (*arch_detour_target)(struct arch_operands *operands);
void arch_detour_entry(void);

enum arch_probe arch_probe_at(uintptr_t pc)
{
    const uint32_t instruction = *(const uint32_t *)pc;
    if (instruction == NURSERY_PROBE)
        return ARCH_PROBE_NURSERY;
    return instruction == STORES_PROBE ? ARCH_PROBE_STORES : ARCH_PROBE_NONE;
}

size_t arch_vector_area(const void *context, uintptr_t *start)
{
    *start = (uintptr_t)((const ucontext_t *)context)->uc_mcontext.__reserved;
    const struct record *record = (const struct record *)*start;
    while (record->magic != 0 && record->magic != EXTRA_RECORD_MAGIC)
        record = (const struct record *)((uintptr_t)record + record->size);
    if (record->magic == EXTRA_RECORD_MAGIC)
        return record->extra_start + record->extra_size - *start;
    return (uintptr_t)record - *start;
}

uintptr_t arch_detour(void (*target)(struct arch_operands *operands))
{
    arch_detour_target = target;
    return (uintptr_t)arch_detour_entry;
}

uintptr_t arch_valgrind_request(const uintptr_t request[6])
{
    register uintptr_t result __asm__("x3") = 0;
    register const uintptr_t *arguments __asm__("x4") = request;
    __asm__ volatile("ror x12, x12, #3; ror x12, x12, #13; ror x12, x12, #51; ror x12, x12, #61\n\t"
                     "orr x10, x10, x10"
                     : "+r"(result)
                     : "r"(arguments)
                     : "cc", "memory");
    return result;
}

void arch_relax(void)
{
    __asm__ volatile("yield");
}
