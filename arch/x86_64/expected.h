/* For tests: where the platform's headers say that registers are saved, and ways to hold values
 * in certain registers. */
#ifndef ARCH_EXPECTED_H
#define ARCH_EXPECTED_H

#include <stddef.h>
#include <stdint.h>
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

/* In a register that little code uses. */
#define ARCH_LEAVE_IN_VECTOR(word) __asm__ volatile("movq %0, %%xmm15" : : "r"(word) : "xmm15")

/* Calls _setjmp with the complements of these words in the registers that calls preserve. */
enum { ARCH_KEPT_REGISTERS = 6 };
void arch_setjmp_holding(void *buffer, const uintptr_t *complements);
__asm__(".pushsection .text\n"
        "arch_setjmp_holding:\n"
        ".irp r, rbx, rbp, r12, r13, r14, r15\n"
        "    push %\\r; mov (%rsi), %\\r; not %\\r; add $8, %rsi\n"
        ".endr\n"
        "    push %rax; call _setjmp@PLT; pop %rax\n"
        ".irp r, r15, r14, r13, r12, rbp, rbx\n"
        "    pop %\\r\n"
        ".endr\n"
        "    ret\n"
        ".popsection");

#endif
