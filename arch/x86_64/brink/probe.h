/* The x86-64 probes: testb $n, -1(%rcx,%rdx), which loads the last byte of the room that is wanted,
 * or the byte `offset` from it. The store buffer's has no offset, and is padded to the same length.
 * The immediate tells the two apart, and both from any other instruction. They are written as data,
 * so that no assembler option can pad or re-encode them. */
#ifndef BRINK_PROBE_H
#define BRINK_PROBE_H

#define BRINK_IMPL_HAS_PROBE 1

#define BRINK_IMPL_PROBE_NURSERY(start, end, offset)      \
    __asm__ volatile(".byte 0xf6, 0x44, 0x11, 0xff, 0xb7" \
                     : "+a"(start), "+c"(end)             \
                     : "d"(offset)                        \
                     : "memory", "cc")

#define BRINK_IMPL_PROBE_STORES(end) \
    __asm__ volatile(".byte 0xf6, 0x44, 0x21, 0xff, 0xb9" : "+c"(end) : : "memory", "cc")

#endif
