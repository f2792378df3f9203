/* The x86-64 probes: a load of the last byte of the room that is wanted. The immediate operand
 * tells the two apart, and both from any other instruction. */
#ifndef BRINK_PROBE_H
#define BRINK_PROBE_H

#define BRINK_IMPL_HAS_PROBE 1

#define BRINK_IMPL_PROBE_NURSERY(start, end)                                \
    __asm__ volatile("{testb $0xb7, -1(%%rcx)|test byte ptr [rcx-1], 0xb7}" \
                     : "+a"(start), "+c"(end)                               \
                     :                                                      \
                     : "memory", "cc")

#define BRINK_IMPL_PROBE_STORES(end)                                        \
    __asm__ volatile("{testb $0xb9, -1(%%rcx)|test byte ptr [rcx-1], 0xb9}" \
                     : "+c"(end)                                            \
                     :                                                      \
                     : "memory", "cc")

#endif
