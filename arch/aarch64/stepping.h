/* For tests: making a thread take SIGTRAP after each instruction, by planting breakpoints wherever
 * it may go next. That works under an emulator too. No other thread may run the same code. */
#ifndef ARCH_STEPPING_H
#define ARCH_STEPPING_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#define ARCH_STEPS_ONE_THREAD 0

#define ARCH_BREAKPOINT 0xd4200000U
#define ARCH_STEP_BEGIN() __asm__ volatile("brk #0" : : : "memory")

static struct {
    uint32_t *places[2];
    uint32_t originals[2];
    unsigned count;
} arch_planted;

static inline void arch_write_code(uint32_t *place, uint32_t instruction)
{
    *place = instruction;
    __builtin___clear_cache((char *)place, (char *)(place + 1));
}

static inline void arch_step_arrive(ucontext_t *context)
{
    if (arch_planted.count == 0)
        context->uc_mcontext.pc += 4;
    for (; arch_planted.count != 0; arch_planted.count--)
        arch_write_code(arch_planted.places[arch_planted.count - 1],
                        arch_planted.originals[arch_planted.count - 1]);
}

/* The signed field of `bits` bits at `shift`, which counts instructions. */
static inline int64_t arch_branch_distance(uint32_t instruction, unsigned shift, unsigned bits)
{
    return (int64_t)((uint64_t)instruction >> shift << (64 - bits)) >> (64 - bits);
}

/* Where the instruction at `pc` goes if it branches. */
static inline uint32_t *arch_branch_target(const ucontext_t *context, uint32_t *pc)
{
    if ((*pc & 0x7c000000) == 0x14000000) /* b, bl */
        return pc + arch_branch_distance(*pc, 0, 26);
    if ((*pc & 0xff000000) == 0x54000000 || (*pc & 0x7e000000) == 0x34000000) /* b.cond, cbz */
        return pc + arch_branch_distance(*pc, 5, 19);
    if ((*pc & 0x7e000000) == 0x36000000) /* tbz */
        return pc + arch_branch_distance(*pc, 5, 14);
    if ((*pc & 0xff9ffc1f) == 0xd61f0000) /* br, blr, ret */
        return (uint32_t *)context->uc_mcontext.regs[*pc >> 5 & 31];
    return pc + 1;
}

static inline bool arch_step_on(ucontext_t *context)
{
    uint32_t *const pc = (uint32_t *)context->uc_mcontext.pc;
    uint32_t *const next[] = {pc + 1, arch_branch_target(context, pc)};
    const uintptr_t page = (uintptr_t)getpagesize();
    for (unsigned i = 0; i < 2; i++)
        if (mprotect((void *)((uintptr_t)next[i] & -page), page,
                     PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
            return false;
    for (unsigned i = 0; i < 2; i++) {
        arch_planted.places[i] = next[i];
        arch_planted.originals[i] = *next[i];
        arch_write_code(next[i], ARCH_BREAKPOINT);
    }
    arch_planted.count = 2;
    return true;
}

#endif
