/* For tests: holding values in all of the scalable vector registers across a nursery probe. */
#ifndef ARCH_SCALABLE_H
#define ARCH_SCALABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/auxv.h>

/* 32 vectors and 16 predicates, at the greatest length. */
enum { ARCH_SCALABLE_BYTES = 34 * 256 };

static inline bool arch_has_scalable(bool is_streaming)
{
    return is_streaming ? getauxval(AT_HWCAP2) >> 23 & 1 : getauxval(AT_HWCAP) >> 22 & 1;
}

/* Loads the registers from `before`, probes for the room from `start` to `end`, and stores them at
 * `after`. Returns how many bytes they take. */
size_t arch_probe_holding(const void *before, void *after, uintptr_t start, uintptr_t end,
                          bool is_streaming);
__asm__(".pushsection .text\n"
        ".arch_extension sve\n"
        ".macro move_all operation, base\n"
        ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n"
        "    \\operation p\\n, [\\base, #\\n, mul vl]\n"
        "    \\operation z\\n, [\\base, #\\n + 2, mul vl]\n"
        ".endr\n"
        ".irp n, 16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
        "    \\operation z\\n, [\\base, #\\n + 2, mul vl]\n"
        ".endr\n"
        ".endm\n"
        ".p2align 2\n"
        "arch_probe_holding:\n"
        ".irp n, 8,9,10,11,12,13,14,15; str d\\n, [sp, #-16]!; .endr\n"
        "    tbz w4, #0, 1f; .inst 0xd503437f\n" /* smstart sm */
        "1:  move_all ldr, x0\n"
        "    mov x14, x2; mov x15, x3; mov x16, x3; ldtrb w16, [x16, #-1]\n"
        "    move_all str, x1\n"
        "    rdvl x0, #17; lsl x0, x0, #1\n"
        "    tbz w4, #0, 2f; .inst 0xd503427f\n" /* smstop sm */
        "2:\n"
        ".irp n, 15,14,13,12,11,10,9,8; ldr d\\n, [sp], #16; .endr\n"
        "    ret\n"
        ".popsection");

#endif
