/* setjmp saves registers in a jmp_buf, which may then hold the only copy of a pointer. On x86-64
 * glibc scrambles one of those registers with a secret, so a scan has to unscramble it. */
#ifndef TRAP_JUMP_BUFFER_H
#define TRAP_JUMP_BUFFER_H

#include "trap/base.h"

/* A word is scrambled by an exclusive or with `key`, and then a rotation to the left. */
struct scrambling {
    uintptr_t key;
    unsigned rotation;
};

static inline bool scrambling_is_used(struct scrambling scrambling)
{
    return scrambling.key != 0 || scrambling.rotation != 0;
}

static inline uintptr_t unscramble(struct scrambling scrambling, uintptr_t word)
{
    return (word >> scrambling.rotation | word << (-scrambling.rotation % 64)) ^ scrambling.key;
}

/* Finds the C library's method by experiment. False if it is of some other form. */
bool scrambling_discover(struct scrambling *found);

#endif
