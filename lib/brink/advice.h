/* Tells the user of a compiler that Brink cannot protect how to get the speed back. This is a
 * message and not a warning, so -Werror leaves it alone. */
#ifndef BRINK_ADVICE_H
#define BRINK_ADVICE_H

/* clang-format off */

#define BRINK_IMPL_ADVICE(cure) \
    "brink: this optimiser can hide arrays; so none will move, which is slower, and one that only a local holds needs " \
    "BRINK_KEEP_ALIVE after a loop over it. To be rid of both, " cure ". -DBRINK_SAFE_LOOPS=0 silences this."

#ifdef __clang__
/* clang hides messages from system headers, which this may be. The line marker says that it is not. */
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunknown-warning-option"
#pragma clang diagnostic ignored "-Wgnu-line-marker"
# 18 "brink/advice.h"
#if __clang_major__ < 17
#pragma message BRINK_IMPL_ADVICE("use `pkg-config brink-clang`")
#else
#pragma message BRINK_IMPL_ADVICE("use gcc, or clang 16 or older")
#endif
#pragma clang diagnostic pop
#else
#pragma message BRINK_IMPL_ADVICE("add -fno-ivopts -DBRINK_SAFE_LOOPS")
#endif

/* clang-format on */

#endif
