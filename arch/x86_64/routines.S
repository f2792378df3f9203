/* The routines that arch.h describes and C cannot express. */
#define LANDING_PAD endbr64
#include "arch/routines.h"
#include "machine.h"

#define PROBE_PC arch_experiment
#define STACK_BEFORE arch_experiment + 8
#define STACK_AFTER arch_experiment + 16
#define KNOWN arch_experiment + 24
#define SEEN KNOWN + 8 * ARCH_REGISTER_COUNT

/* x87, SSE, AVX, AVX-512 and the extended general registers, in XSAVE's standard layout. */
#define XSAVE_MASK 0x800e7
#define XSAVE_BYTES 2688

        .text

routine arch_experiment_run
        .irp    r, rbx, rbp, r12, r13, r14, r15
        push    %\r
        .cfi_adjust_cfa_offset 8
        .cfi_rel_offset %\r, 0
        .endr
        lea     1f(%rip), %rax
        mov     %rax, PROBE_PC(%rip)
        mov     %rsp, STACK_BEFORE(%rip)
        .set    .Lindex, 0
        .irp    r, rax, rcx, rdx, rbx, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
        mov     KNOWN + 8 * .Lindex(%rip), %\r
        .set    .Lindex, .Lindex + 1
        .endr
1:      .byte   0xf6, 0x44, 0x21, 0xff, 0xb7 /* the probe, with no offset */
        .set    .Lindex, 0
        .irp    r, rax, rcx, rdx, rbx, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
        mov     %\r, SEEN + 8 * .Lindex(%rip)
        .set    .Lindex, .Lindex + 1
        .endr
        mov     %rsp, STACK_AFTER(%rip)
        mov     STACK_BEFORE(%rip), %rsp
        .irp    r, r15, r14, r13, r12, rbp, rbx
        pop     %\r
        .cfi_adjust_cfa_offset -8
        .endr
        ret
end_routine arch_experiment_run

routine arch_detour_entry
        .cfi_signal_frame
        .cfi_def_cfa %rsp, 0
        .cfi_register %rip, %rcx
        lea     -ARCH_RED_ZONE_BYTES(%rsp), %rsp
        .cfi_adjust_cfa_offset ARCH_RED_ZONE_BYTES
        push    %rcx
        .cfi_adjust_cfa_offset 8
        .cfi_rel_offset %rip, 0
        push    %rbp
        .cfi_adjust_cfa_offset 8
        .cfi_rel_offset %rbp, 0
        mov     %rsp, %rbp
        .cfi_def_cfa_register %rbp
        .irp    r, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
        push    %\r
        .endr
        mov     %rsp, %rsi
        sub     $XSAVE_BYTES, %rsp
        and     $-64, %rsp
        /* XRSTOR needs a zeroed header, and stale words in the rest would pin objects. */
        mov     %rsp, %rdi
        mov     $XSAVE_BYTES / 8, %ecx
        xor     %eax, %eax
        rep stosq
        cmpb    $0, arch_has_xsave(%rip)
        je      1f
        mov     $XSAVE_MASK, %eax
        xor     %edx, %edx
        xsave64 (%rsp)
        jmp     2f
1:      fxsave64 (%rsp)
2:      emms
        mov     %rsi, %rdi
        call    *arch_detour_target(%rip)
        cmpb    $0, arch_has_xsave(%rip)
        je      3f
        mov     $XSAVE_MASK, %eax
        xor     %edx, %edx
        xrstor64 (%rsp)
        jmp     4f
3:      fxrstor64 (%rsp)
4:      lea     -72(%rbp), %rsp
        /* Without a shadow stack, rdssp leaves its register alone. The pops leave the flags. */
        movzbl  arch_detour_always_faults(%rip), %eax
        rdsspq  %rax
        test    %rax, %rax
        .irp    r, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11, rbp
        pop     %\r
        .endr
        .cfi_def_cfa %rsp, ARCH_RED_ZONE_BYTES + 8
        .cfi_restore %rbp
        jnz     arch_detour_exit
        ret     $ARCH_RED_ZONE_BYTES
        label   arch_detour_exit
        .byte   0xf6, 0x04, 0x25, 0x00, 0x60, 0x00, 0x00, 0x00 /* testb $0, 0x6000: the dormant page */
end_routine arch_detour_entry

routine arch_call_on_stack
        push    %rbp
        .cfi_adjust_cfa_offset 8
        .cfi_rel_offset %rbp, 0
        mov     %rsp, %rbp
        .cfi_def_cfa_register %rbp
        mov     %rdx, %rsp
        mov     %rdi, %rax
        mov     %rsi, %rdi
        call    *%rax
        leave
        .cfi_def_cfa %rsp, 8
        ret
end_routine arch_call_on_stack

/* Code that uses the upper parts of the first sixteen clears those itself, with vzeroupper. */
routine arch_zero_vectors
        .irp    n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
        pxor    %xmm\n, %xmm\n
        .endr
        test    %edi, %edi
        jz      1f
        .irp    n, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
        vpxord  %xmm\n, %xmm\n, %xmm\n
        .endr
1:      ret
end_routine arch_zero_vectors

/* Indirect branch tracking and shadow stacks. */
        mark_object 0xc0000002, 3
