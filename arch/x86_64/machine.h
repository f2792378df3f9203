#ifndef ARCH_MACHINE_H
#define ARCH_MACHINE_H

#define ARCH_HAS_PROBE 1
#define ARCH_PROBE_BYTES 5
#define ARCH_RED_ZONE_BYTES 128

/* In the order rax rcx rdx rbx rbp rsi rdi r8 to r15. */
#define ARCH_REGISTER_COUNT 15
#define ARCH_START_REGISTER 0
#define ARCH_END_REGISTER 1
#define ARCH_SAVED_REGISTERS 15

/* The word, counted from the thread pointer, that leads to the table of thread-local blocks. */
#define ARCH_GLIBC_TLS_TABLE_WORD 1
#define ARCH_MUSL_TLS_TABLE_WORD 1

/* The word of a jmp_buf that holds rbp. glibc scrambles it as a frame pointer, but compilers keep
 * any local there. */
#define ARCH_SCRAMBLED_JUMP_WORD 1

#endif
