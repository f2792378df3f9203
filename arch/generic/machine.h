/* Any 64-bit processor without a folder of its own: no probes, so nothing traps. */
#ifndef ARCH_MACHINE_H
#define ARCH_MACHINE_H

#define ARCH_HAS_PROBE 0
#define ARCH_PROBE_BYTES 0
#define ARCH_RED_ZONE_BYTES 0
#define ARCH_REGISTER_COUNT 1
#define ARCH_START_REGISTER 0
#define ARCH_END_REGISTER 0
#define ARCH_SAVED_REGISTERS 48

#endif
