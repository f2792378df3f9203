/* For tests: where the platform's headers say that registers are saved, and an instruction that
 * holds a value in a vector register. */
#ifndef ARCH_EXPECTED_H
#define ARCH_EXPECTED_H

#include <stddef.h>
#include <ucontext.h>

#define ARCH_EXPECTED_PC offsetof(ucontext_t, uc_mcontext.pc)
#define ARCH_EXPECTED_SP offsetof(ucontext_t, uc_mcontext.sp)
#define ARCH_EXPECTED_REGISTER(i) (offsetof(ucontext_t, uc_mcontext.regs) + 8 * (size_t)(i))

#define ARCH_HOLD_IN_VECTOR(value) __asm__ volatile("" : "+w"(value))

#endif
