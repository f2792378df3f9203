/* Tells the user of a compiler that Brink cannot protect how to get the speed back. This is a
 * message and not a warning, so -Werror leaves it alone. */
#ifndef BRINK_ADVICE_H
#define BRINK_ADVICE_H

/* clang-format off */

#ifdef __clang__
/* clang hides messages from system headers, which this may be. The line marker says that it is not. */
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunknown-warning-option"
#pragma clang diagnostic ignored "-Wgnu-line-marker"
# 14 "brink/advice.h"
#if __clang_major__ < 17
#pragma message "brink: arrays will not move, which is safe but slower. For full speed use `pkg-config brink-clang`; -DBRINK_SAFE_LOOPS=0 silences this."
#else
#pragma message "brink: arrays will not move, which is safe but slower. For full speed use gcc, or clang 16 or older; `pkg-config brink-clang` silences this."
#endif
#pragma clang diagnostic pop
#else
#pragma message "brink: arrays will not move, which is safe but slower. For full speed add -fno-ivopts -DBRINK_SAFE_LOOPS; -DBRINK_SAFE_LOOPS=0 silences this."
#endif

/* clang-format on */

#endif
