/* For tests: where the platform's headers say that registers are saved, and ways to hold values
 * in certain registers. */
#ifndef ARCH_EXPECTED_H
#define ARCH_EXPECTED_H

#include <stddef.h>
#include <stdint.h>
#include <ucontext.h>

#define ARCH_EXPECTED_PC offsetof(ucontext_t, uc_mcontext.pc)
#define ARCH_EXPECTED_SP offsetof(ucontext_t, uc_mcontext.sp)
#define ARCH_EXPECTED_REGISTER(i) (offsetof(ucontext_t, uc_mcontext.regs) + 8 * (size_t)(i))

#define ARCH_HOLD_IN_VECTOR(value) __asm__ volatile("" : "+w"(value))

/* In a register that little code uses. */
#define ARCH_LEAVE_IN_VECTOR(word) __asm__ volatile("fmov d23, %0" : : "r"(word) : "v23")

/* Calls _setjmp with the complements of these words in the registers that calls preserve. */
enum { ARCH_KEPT_REGISTERS = 11 };
void arch_setjmp_holding(void *buffer, const uintptr_t *complements);
__asm__(".pushsection .text\n"
        ".p2align 2\n"
        "arch_setjmp_holding:\n"
        ".irp n, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29\n"
        "    stp x\\n, x30, [sp, #-16]!; ldr x\\n, [x1], #8; mvn x\\n, x\\n\n"
        ".endr\n"
        "    bl _setjmp\n"
        ".irp n, 29, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19\n"
        "    ldp x\\n, x30, [sp], #16\n"
        ".endr\n"
        "    ret\n"
        ".popsection");

#endif
