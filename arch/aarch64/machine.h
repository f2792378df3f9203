#ifndef ARCH_MACHINE_H
#define ARCH_MACHINE_H

#define ARCH_HAS_PROBE 1
#define ARCH_PROBE_BYTES 4
#define ARCH_RED_ZONE_BYTES 0

/* x0 to x30. */
#define ARCH_REGISTER_COUNT 31
#define ARCH_START_REGISTER 14
#define ARCH_END_REGISTER 15
#define ARCH_SAVED_REGISTERS 31

/* The word, counted from the thread pointer, that leads to the table of thread-local blocks. */
#define ARCH_GLIBC_TLS_TABLE_WORD 0
#define ARCH_MUSL_TLS_TABLE_WORD (-1)

#endif
