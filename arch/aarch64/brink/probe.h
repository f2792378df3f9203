/* The aarch64 probes: a load of the last byte of the room that is wanted, into a register that
 * tells the two apart. The loads are the unprivileged kind, which compilers never emit. */
#ifndef BRINK_PROBE_H
#define BRINK_PROBE_H

#define BRINK_IMPL_HAS_PROBE 1

/* The detour out of the signal handler saves only the NEON part of the vector registers. */
#ifdef __ARM_FEATURE_SVE
#define BRINK_IMPL_PROBE_CLOBBERS                                                                  \
    "memory", "cc", "x16", "x17", "v0", "v1", "v2", "v3", "v4", "v5", "v6", "v7", "v8", "v9",      \
        "v10", "v11", "v12", "v13", "v14", "v15", "v16", "v17", "v18", "v19", "v20", "v21", "v22", \
        "v23", "v24", "v25", "v26", "v27", "v28", "v29", "v30", "v31", "p0", "p1", "p2", "p3",     \
        "p4", "p5", "p6", "p7", "p8", "p9", "p10", "p11", "p12", "p13", "p14", "p15"
#else
#define BRINK_IMPL_PROBE_CLOBBERS "memory", "cc", "x16", "x17"
#endif

#define BRINK_IMPL_PROBE_NURSERY(start, end)                            \
    do {                                                                \
        register uintptr_t brink_impl_start __asm__("x14") = (start);   \
        register uintptr_t brink_impl_end __asm__("x15") = (end);       \
        __asm__ volatile("ldtrb w16, [x15, #-1]"                        \
                         : "+r"(brink_impl_start), "+r"(brink_impl_end) \
                         :                                              \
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
