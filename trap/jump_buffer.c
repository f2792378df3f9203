#include "trap/jump_buffer.h"

#include "arch/arch.h"

#include <setjmp.h>

#ifdef ARCH_SCRAMBLED_JUMP_WORD

struct sample {
    uintptr_t plain;
    uintptr_t saved;
};

/* Asking for the frame's address makes the compiler keep it in the register in question. */
static NOINLINE struct sample take_sample(void)
{
    jmp_buf buffer;
    (void)_setjmp(buffer);
    return (struct sample){(uintptr_t)__builtin_frame_address(0),
                           ((const uintptr_t *)buffer)[ARCH_SCRAMBLED_JUMP_WORD]};
}

static NOINLINE struct sample take_deeper_sample(void)
{
    const struct sample sample = take_sample();
    COMPILER_FENCE(); /* no tail call */
    return sample;
}

/* The two frames lie close together, so only one rotation makes their samples agree on the key. */
bool scrambling_discover(struct scrambling *found)
{
    const struct sample first = take_sample();
    const struct sample second = take_deeper_sample();
    for (unsigned rotation = 0; rotation < 64; rotation++) {
        const uintptr_t key =
            unscramble((struct scrambling){0, rotation}, first.saved) ^ first.plain;
        if (unscramble((struct scrambling){key, rotation}, second.saved) == second.plain) {
            *found = (struct scrambling){key, rotation};
            return true;
        }
    }
    return false;
}

#else

/* Elsewhere only the stack pointer and the return address are scrambled. */
bool scrambling_discover(struct scrambling *found)
{
    *found = (struct scrambling){0, 0};
    return true;
}

#endif
