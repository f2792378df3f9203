/* The x86-64 probes: testb $n, -1(%rcx), which loads the last byte of the room that is wanted. The
 * immediate tells the two apart, and both from any other instruction. They are written as data, so
 * that no assembler option can pad or re-encode them. */
#ifndef BRINK_PROBE_H
#define BRINK_PROBE_H

#define BRINK_IMPL_HAS_PROBE 1

#define BRINK_IMPL_PROBE_NURSERY(start, end) \
    __asm__ volatile(".byte 0xf6, 0x41, 0xff, 0xb7" : "+a"(start), "+c"(end) : : "memory", "cc")

#define BRINK_IMPL_PROBE_STORES(end) \
    __asm__ volatile(".byte 0xf6, 0x41, 0xff, 0xb9" : "+c"(end) : : "memory", "cc")

#endif
