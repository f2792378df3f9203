/* The routines that arch.h describes and C cannot express. */
#include "machine.h"

#define STACK_BEFORE 8
#define STACK_AFTER 16
#define KNOWN 24
#define SEEN (KNOWN + 8 * ARCH_REGISTER_COUNT)

#define KEPT_BY_CALLS 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30
#define LOST_IN_CALLS 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 18
#define ALL_BUT_FIRST 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, KEPT_BY_CALLS

/* The detour's frame: x0 to x18 by number, the frame record, the address to go on from, vectors. */
#define FRAME_RECORD 160
#define FRAME_RESUME 176
#define FRAME_VECTORS 192
#define FRAME_BYTES (FRAME_VECTORS + 32 * 16)

        .macro  routine name
        .globl  \name
        .hidden \name
        .type   \name, %function
        .p2align 4
\name:
        .cfi_startproc
        .endm

        .macro  end_routine name
        .cfi_endproc
        .size   \name, . - \name
        .endm

        .text

routine arch_experiment_run
        sub     sp, sp, #112
        .cfi_def_cfa_offset 112
        .irp    n, KEPT_BY_CALLS
        str     x\n, [sp, #8 * (\n - 18)]
        .cfi_rel_offset x\n, 8 * (\n - 18)
        .endr
        adrp    x0, arch_experiment
        add     x0, x0, :lo12:arch_experiment
        adr     x1, 1f
        mov     x2, sp
        stp     x1, x2, [x0]
        .irp    n, ALL_BUT_FIRST, 0
        ldr     x\n, [x0, #KNOWN + 8 * \n]
        .endr
1:      ldtrb   w16, [x15, #-1]
        str     x0, [sp, #-16]!
        adrp    x0, arch_experiment
        add     x0, x0, :lo12:arch_experiment
        .irp    n, ALL_BUT_FIRST
        str     x\n, [x0, #SEEN + 8 * \n]
        .endr
        ldr     x1, [sp], #16
        str     x1, [x0, #SEEN]
        mov     x1, sp
        str     x1, [x0, #STACK_AFTER]
        ldr     x1, [x0, #STACK_BEFORE]
        mov     sp, x1
        .irp    n, KEPT_BY_CALLS
        ldr     x\n, [sp, #8 * (\n - 18)]
        .endr
        add     sp, sp, #112
        ret
end_routine arch_experiment_run

routine arch_detour_entry
        .cfi_signal_frame
        .cfi_return_column x15
        sub     sp, sp, #FRAME_BYTES
        .cfi_def_cfa_offset FRAME_BYTES
        .irp    n, LOST_IN_CALLS
        str     x\n, [sp, #8 * \n]
        .endr
        stp     x29, x30, [sp, #FRAME_RECORD]
        .cfi_rel_offset x29, FRAME_RECORD
        .cfi_rel_offset x30, FRAME_RECORD + 8
        str     x15, [sp, #FRAME_RESUME]
        .cfi_rel_offset x15, FRAME_RESUME
        add     x29, sp, #FRAME_RECORD
        .irp    n, 0, ALL_BUT_FIRST, 31
        str     q\n, [sp, #FRAME_VECTORS + 16 * \n]
        .endr
        add     x0, sp, #8 * ARCH_START_REGISTER
        adrp    x1, arch_detour_target
        ldr     x1, [x1, :lo12:arch_detour_target]
        blr     x1
        .irp    n, 0, ALL_BUT_FIRST, 31
        ldr     q\n, [sp, #FRAME_VECTORS + 16 * \n]
        .endr
        .irp    n, LOST_IN_CALLS
        ldr     x\n, [sp, #8 * \n]
        .endr
        ldp     x29, x30, [sp, #FRAME_RECORD]
        ldr     x16, [sp, #FRAME_RESUME]
        add     sp, sp, #FRAME_BYTES
        ret     x16
end_routine arch_detour_entry

routine arch_call_on_stack
        stp     x29, x30, [sp, #-16]!
        .cfi_def_cfa_offset 16
        .cfi_rel_offset x29, 0
        .cfi_rel_offset x30, 8
        mov     x29, sp
        .cfi_def_cfa_register x29
        mov     sp, x2
        mov     x2, x0
        mov     x0, x1
        blr     x2
        mov     sp, x29
        ldp     x29, x30, [sp], #16
        .cfi_def_cfa sp, 0
        ret
end_routine arch_call_on_stack

        .section .note.GNU-stack, "", %progbits
