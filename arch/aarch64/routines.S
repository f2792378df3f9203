/* The routines that arch.h describes and C cannot express. */
#define LANDING_PAD hint #34 /* bti c */
#include "arch/routines.h"
#include "machine.h"

#define STACK_BEFORE 8
#define STACK_AFTER 16
#define KNOWN 24
#define SEEN (KNOWN + 8 * ARCH_REGISTER_COUNT)

#define KEPT_BY_CALLS 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30
#define LOST_IN_CALLS 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 18
#define ALL_BUT_FIRST 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, KEPT_BY_CALLS

#define VECTORS 0, ALL_BUT_FIRST, 31
#define PREDICATES 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15

/* The detour's frame: x0 to x18 by number, the frame record, the address to go on from, which
 * vectors were in use, and the NEON ones. Scalable vectors go below it, as their size varies. */
#define FRAME_RECORD 160
#define FRAME_RESUME 176
#define FRAME_MODE 184
#define FRAME_VECTORS 192
#define FRAME_BYTES (FRAME_VECTORS + 32 * 16)

/* Bits of the mode. */
#define MODE_STREAMING 0
#define MODE_SVE 1

/* SME's instructions by number, for assemblers that lack them. */
#define READ_STREAMING_STATE_X9 .inst 0xd53b4249
#define STOP_STREAMING .inst 0xd503427f
#define START_STREAMING .inst 0xd503437f

/* Hints, which processors without the features ignore. */
#define CHECK_FEATURES_X16 hint #40
#define SIGN_RETURN hint #25; .cfi_negate_ra_state
#define AUTHENTICATE_RETURN hint #29; .cfi_negate_ra_state

        .arch_extension sve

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
        .cfi_def_cfa x29, FRAME_BYTES - FRAME_RECORD

        /* Any one function may use SVE or streaming mode, whatever the rest was compiled for. */
        adrp    x9, arch_has_sme
        ldrb    w9, [x9, :lo12:arch_has_sme]
        cbz     w9, 1f
        READ_STREAMING_STATE_X9
        and     x9, x9, #1 << MODE_STREAMING
1:      adrp    x10, arch_has_sve
        ldrb    w10, [x10, :lo12:arch_has_sve]
        orr     x9, x9, x10, lsl #MODE_SVE
        str     x9, [sp, #FRAME_MODE]
        cbnz    x9, 2f
        .irp    n, VECTORS
        str     q\n, [sp, #FRAME_VECTORS + 16 * \n]
        .endr
        b       4f

        /* 32 vectors, then below them 16 predicates and the first-fault register. */
2:      addvl   sp, sp, #-32
        mov     x10, sp
        addvl   sp, sp, #-3
        .irp    n, VECTORS
        str     z\n, [x10, #\n, mul vl]
        .endr
        .irp    n, PREDICATES
        str     p\n, [sp, #\n, mul vl]
        .endr
        tbz     x9, #MODE_STREAMING, 3f
        STOP_STREAMING
        b       4f
3:      rdffr   p0.b
        str     p0, [sp, #16, mul vl]

4:      sub     x0, x29, #FRAME_RECORD - 8 * ARCH_START_REGISTER
        adrp    x1, arch_detour_target
        ldr     x1, [x1, :lo12:arch_detour_target]
        blr     x1

        ldr     x9, [x29, #FRAME_MODE - FRAME_RECORD]
        cbnz    x9, 5f
        .irp    n, VECTORS
        ldr     q\n, [sp, #FRAME_VECTORS + 16 * \n]
        .endr
        b       8f
5:      tbz     x9, #MODE_STREAMING, 6f
        START_STREAMING
        b       7f
6:      ldr     p0, [sp, #16, mul vl]
        wrffr   p0.b
7:      addvl   x10, sp, #3
        .irp    n, VECTORS
        ldr     z\n, [x10, #\n, mul vl]
        .endr
        .irp    n, PREDICATES
        ldr     p\n, [sp, #\n, mul vl]
        .endr

8:      sub     sp, x29, #FRAME_RECORD
        .cfi_def_cfa sp, FRAME_BYTES
        .irp    n, LOST_IN_CALLS
        ldr     x\n, [sp, #8 * \n]
        .endr
        ldp     x29, x30, [sp, #FRAME_RECORD]
        adrp    x17, arch_detour_always_faults
        ldrb    w17, [x17, :lo12:arch_detour_always_faults]
        mov     x16, #1
        CHECK_FEATURES_X16 /* clears the bit if there is a guarded control stack */
        cmp     x16, x17
        ldr     x16, [sp, #FRAME_RESUME]
        add     sp, sp, #FRAME_BYTES
        .cfi_def_cfa sp, 0
        .cfi_register x15, x16
        .cfi_restore x29
        .cfi_restore x30
        b.ls    9f
        ret     x16 /* unlike a branch, this needs no landing pad */
9:      mov     x17, #0x6000 /* the dormant page */
        label   arch_detour_exit
        ldrb    w17, [x17]
end_routine arch_detour_entry

routine arch_call_on_stack
        SIGN_RETURN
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
        .cfi_restore x29
        .cfi_restore x30
        AUTHENTICATE_RETURN
        ret
end_routine arch_call_on_stack

/* A write to part of a register zeroes the rest. Calls preserve the low halves of v8 to v15. */
routine arch_clear_vectors
        .irp    n, 0, 1, 2, 3, 4, 5, 6, 7, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
        movi    v\n\().16b, #0
        .endr
        .irp    n, 8, 9, 10, 11, 12, 13, 14, 15
        fmov    d\n, d\n
        .endr
        ret
end_routine arch_clear_vectors

/* Branch targets, signed returns and guarded control stacks. */
        mark_object 0xc0000000, 7
