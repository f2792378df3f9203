/* What the processors' routines.S share. Each defines LANDING_PAD first: the instruction that has
 * to begin a function which may be called through a pointer. */
#ifndef ARCH_ROUTINES_H
#define ARCH_ROUTINES_H

/* clang-format off */

        .macro  label name
        .globl  \name
        .hidden \name
\name:
        .endm

        .macro  routine name
        .type   \name, %function
        .p2align 4
        label   \name
        .cfi_startproc
        LANDING_PAD
        .endm

        .macro  end_routine name
        .cfi_endproc
        .size   \name, . - \name
        .endm

/* Ends the file. The linker turns on a protection only if every object has its bit in `features`. */
        .macro  mark_object property, features
        .section .note.gnu.property, "a"
        .p2align 3
        .long   4, 16, 5
        .asciz  "GNU"
        .long   \property, 4, \features, 0
        .section .note.GNU-stack, "", %progbits
        .endm

/* clang-format on */

#endif
