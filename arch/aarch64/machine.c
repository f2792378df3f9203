#include "arch/arch.h"

#include <sys/auxv.h>
#include <ucontext.h>

enum {
    NURSERY_PROBE = 0x385ffa10,
    STORES_PROBE = 0x385ff9f1,
    VECTOR_RECORD_MAGIC = 0x46508001,
    VECTOR_RECORD_BYTES = 528,
    EXTRA_RECORD_MAGIC = 0x45585401 /* its first word points at records that did not fit */
};

/* In AT_HWCAP and AT_HWCAP2. Older headers lack the names. */
enum { HAS_SVE = 1 << 22, HAS_SME = 1 << 23 };

struct record {
    uint32_t magic;
    uint32_t size;
    uint64_t extra_start;
    uint32_t extra_size;
};

struct arch_experiment arch_experiment;

/* Shared with routines.S. */
void (*arch_detour_target)(struct arch_operands *operands);
bool arch_has_sve;
bool arch_has_sme;
bool arch_detour_always_faults;
void arch_detour_entry(void);
void arch_detour_exit(void);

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

size_t arch_saved_registers(const void *context, const uintptr_t **first)
{
    *first = (const uintptr_t *)((const ucontext_t *)context)->uc_mcontext.regs;
    return ARCH_SAVED_REGISTERS;
}

uintptr_t arch_saved_pc(const void *context)
{
    return ((const ucontext_t *)context)->uc_mcontext.pc;
}

/* Only the code could say, and a stale context may point at none. */
bool arch_is_in_system_call(const void *context)
{
    (void)context;
    return false;
}

/* A context's first record is always that of the vector registers. */
__attribute__((no_sanitize("address"))) uintptr_t arch_find_context(uintptr_t from, uintptr_t end)
{
    const size_t offset = offsetof(ucontext_t, uc_mcontext.__reserved);
    for (uintptr_t at = (from + 15) & ~(uintptr_t)15; at + offset + VECTOR_RECORD_BYTES <= end;
         at += 16) {
        const struct record *record = (const struct record *)(at + offset);
        if (record->magic == VECTOR_RECORD_MAGIC && record->size == VECTOR_RECORD_BYTES)
            return at;
    }
    return 0;
}

uintptr_t arch_detour(void (*target)(struct arch_operands *operands))
{
    arch_has_sve = (getauxval(AT_HWCAP) & HAS_SVE) != 0;
    arch_has_sme = (getauxval(AT_HWCAP2) & HAS_SME) != 0;
    arch_detour_target = target;
    return (uintptr_t)arch_detour_entry;
}

bool arch_finish_detour(void *context)
{
    mcontext_t *saved = &((ucontext_t *)context)->uc_mcontext;
    if (saved->pc != (uintptr_t)arch_detour_exit)
        return false;
    saved->pc = saved->regs[16];
    return true;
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
