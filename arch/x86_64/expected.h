/* For tests: where the platform's headers say that registers are saved, and an instruction that
 * holds a value in a vector register. */
#ifndef ARCH_EXPECTED_H
#define ARCH_EXPECTED_H

#include <stddef.h>
#include <ucontext.h>

#define ARCH_SLOT(index) \
    (offsetof(ucontext_t, uc_mcontext.gregs) + sizeof(greg_t) * (size_t)(index))
#define ARCH_EXPECTED_PC ARCH_SLOT(REG_RIP)
#define ARCH_EXPECTED_SP ARCH_SLOT(REG_RSP)
#define ARCH_EXPECTED_REGISTER(i)                                                             \
    ARCH_SLOT(                                                                                \
        ((const int[]){REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RBP, REG_RSI, REG_RDI, REG_R8, \
                       REG_R9, REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15})[i])

#define ARCH_HOLD_IN_VECTOR(value) __asm__ volatile("" : "+x"(value))

#endif
