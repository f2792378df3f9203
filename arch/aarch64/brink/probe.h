/* The aarch64 probes: a load of the last byte of the room that is wanted, or of the byte `offset`
 * from it, into a register that tells the two apart. The loads are the unprivileged kind, which
 * compilers never emit. */
#ifndef BRINK_PROBE_H
#define BRINK_PROBE_H

#define BRINK_IMPL_HAS_PROBE 1

#define BRINK_IMPL_PROBE_CLOBBERS "memory", "cc", "x16", "x17"

#define BRINK_IMPL_PROBE_NURSERY(start, end, offset)                    \
    do {                                                                \
        register uintptr_t brink_impl_start __asm__("x14") = (start);   \
        register uintptr_t brink_impl_end __asm__("x15") = (end);       \
        __asm__ volatile("add x16, x15, %2\n\tldtrb w16, [x16, #-1]"    \
                         : "+r"(brink_impl_start), "+r"(brink_impl_end) \
                         : "r"((uintptr_t)(offset))                     \
                         : BRINK_IMPL_PROBE_CLOBBERS);                  \
        (start) = brink_impl_start;                                     \
        (end) = brink_impl_end;                                         \
    } while (0)

#define BRINK_IMPL_PROBE_STORES(end)                              \
    do {                                                          \
        register uintptr_t brink_impl_end __asm__("x15") = (end); \
        __asm__ volatile("ldtrb w17, [x15, #-1]"                  \
                         : "+r"(brink_impl_end)                   \
                         :                                        \
                         : BRINK_IMPL_PROBE_CLOBBERS);            \
        (end) = brink_impl_end;                                   \
    } while (0)

#endif
