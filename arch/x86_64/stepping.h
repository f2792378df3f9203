/* For tests: making a thread take SIGTRAP after each instruction, by the processor's trap flag. */
#ifndef ARCH_STEPPING_H
#define ARCH_STEPPING_H

#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

/* Other threads run on undisturbed, and may be stepped at the same time. */
#define ARCH_STEPS_ONE_THREAD 1

enum { ARCH_TRAP_FLAG = 0x100 };

/* Raises the first SIGTRAP. */
#define ARCH_STEP_BEGIN() __asm__ volatile("int3" : : : "memory")

/* The first thing that the handler does. */
static inline void arch_step_arrive(ucontext_t *context)
{
    context->uc_mcontext.gregs[REG_EFL] &= ~(greg_t)ARCH_TRAP_FLAG;
}

/* The last thing, if it wants another SIGTRAP. False at a system call, which may block that. */
static inline bool arch_step_on(ucontext_t *context)
{
    const uint8_t *code = (const uint8_t *)context->uc_mcontext.gregs[REG_RIP];
    if (code[0] == 0x0f && code[1] == 0x05)
        return false;
    context->uc_mcontext.gregs[REG_EFL] |= ARCH_TRAP_FLAG;
    return true;
}

#endif
