#include "arch/arch.h"

#include <cpuid.h>
#include <ucontext.h>

enum {
    FXSAVE_VECTORS_START = 160,
    FXSAVE_VECTORS_END = 416,
    FXSAVE_KERNEL_NOTE = 464, /* a magic number, then at +16 the size of the XSAVE area */
    KERNEL_NOTE_MAGIC = 0x46505853,
    XSAVE_VECTORS_END = 2688, /* what follows is protection keys and matrix tiles */
    XSAVE_AVX512 = 0xe6,      /* the state that the system has to have enabled for that */
    BREAKPOINT = 0xcc,
    USER_CODE_SEGMENT = 0x33,
    VECTORS_WITHIN = 1024 /* of the context, in a signal frame */
};

struct arch_experiment arch_experiment;

/* Shared with routines.S. */
void (*arch_detour_target)(struct arch_operands *operands);
bool arch_has_xsave;
bool arch_detour_always_faults;
void arch_detour_entry(void);
void arch_detour_exit(void);
void arch_zero_vectors(unsigned has_thirty_two);

enum arch_probe arch_probe_at(uintptr_t pc)
{
    const uint8_t *code = (const uint8_t *)pc;
    if ((code[0] != 0xf6 && code[0] != BREAKPOINT) || code[1] != 0x44 || code[3] != 0xff)
        return ARCH_PROBE_NONE;
    if (code[2] == 0x11 && code[4] == 0xb7)
        return ARCH_PROBE_NURSERY;
    return code[2] == 0x21 && code[4] == 0xb9 ? ARCH_PROBE_STORES : ARCH_PROBE_NONE;
}

size_t arch_vector_area(const void *context, uintptr_t *start)
{
    const uintptr_t area = (uintptr_t)((const ucontext_t *)context)->uc_mcontext.fpregs;
    if (area == 0)
        return 0;
    const uint32_t *note = (const uint32_t *)(area + FXSAVE_KERNEL_NOTE);
    size_t end = note[0] == KERNEL_NOTE_MAGIC ? note[4] : FXSAVE_VECTORS_END;
    if (end > XSAVE_VECTORS_END)
        end = XSAVE_VECTORS_END;
    *start = area + FXSAVE_VECTORS_START;
    return end - FXSAVE_VECTORS_START;
}

size_t arch_saved_registers(const void *context, const uintptr_t **first)
{
    *first = (const uintptr_t *)((const ucontext_t *)context)->uc_mcontext.gregs;
    return REG_RSP;
}

uintptr_t arch_saved_pc(const void *context)
{
    return (uintptr_t)((const ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
}

/* The instruction leaves the address after it in rcx and the flags in r11. The kernel may have
 * stepped back over it, to restart the call. */
bool arch_is_in_system_call(const void *context)
{
    const greg_t *saved = ((const ucontext_t *)context)->uc_mcontext.gregs;
    return saved[REG_R11] == saved[REG_EFL] &&
           (saved[REG_RCX] == saved[REG_RIP] || saved[REG_RCX] == saved[REG_RIP] + 2);
}

/* A context points at the vector registers just above it, and holds the code segment. */
__attribute__((no_sanitize("address"))) uintptr_t arch_find_context(uintptr_t from, uintptr_t end)
{
    const size_t bytes = offsetof(ucontext_t, uc_sigmask);
    for (uintptr_t at = (from + 15) & ~(uintptr_t)15; at + bytes <= end; at += 16) {
        const mcontext_t *saved = &((const ucontext_t *)at)->uc_mcontext;
        if ((uintptr_t)saved->fpregs - at < VECTORS_WITHIN &&
            (uint16_t)saved->gregs[REG_CSGSFS] == USER_CODE_SEGMENT)
            return at;
    }
    return 0;
}

static bool has_xsave(void)
{
    unsigned eax, ebx, ecx, edx;
    __cpuid(1, eax, ebx, ecx, edx);
    return (ecx & bit_OSXSAVE) != 0;
}

static bool has_thirty_two_vectors(void)
{
    unsigned eax, ebx, ecx, edx;
    if (!has_xsave())
        return false;
    __asm__ volatile("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
    return (eax & XSAVE_AVX512) == XSAVE_AVX512 &&
           __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & bit_AVX512VL) != 0;
}

void arch_clear_vectors(void)
{
    static unsigned count;
    if (count == 0)
        count = has_thirty_two_vectors() ? 32 : 16;
    arch_zero_vectors(count == 32);
}

uintptr_t arch_detour(void (*target)(struct arch_operands *operands))
{
    arch_has_xsave = has_xsave();
    arch_detour_target = target;
    return (uintptr_t)arch_detour_entry;
}

bool arch_finish_detour(void *context)
{
    greg_t *saved = ((ucontext_t *)context)->uc_mcontext.gregs;
    if ((uintptr_t)saved[REG_RIP] != (uintptr_t)arch_detour_exit)
        return false;
    saved[REG_RIP] = *(const greg_t *)saved[REG_RSP];
    saved[REG_RSP] += 8 + ARCH_RED_ZONE_BYTES;
    return true;
}

uintptr_t arch_valgrind_request(const uintptr_t request[6])
{
    uintptr_t result = 0;
    __asm__ volatile("rolq $3, %%rdi; rolq $13, %%rdi; rolq $61, %%rdi; rolq $51, %%rdi\n\t"
                     "xchgq %%rbx, %%rbx"
                     : "+d"(result)
                     : "a"(request)
                     : "cc", "memory");
    return result;
}

void arch_relax(void)
{
    __builtin_ia32_pause();
}
