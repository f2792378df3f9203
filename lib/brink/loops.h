/*
 * Optimisers rewrite a loop over values[i - n] to keep only the address values - n, which points
 * nowhere near the array. Brink would then move the array from under the loop. This header turns
 * that optimisation off where a header can, and sets BRINK_SAFE_LOOPS to say whether it is off.
 *
 * pkg-config has it included first in every file, so it includes nothing and declares nothing.
 */
#ifndef BRINK_LOOPS_H
#define BRINK_LOOPS_H

#if !defined(BRINK_SAFE_LOOPS) && !defined(__ASSEMBLER__)

/* Before gcc 12 the pragma also undid flags such as -fno-strict-aliasing. */
#if defined(__GNUC__) && __GNUC__ >= 12 && !defined(__clang__) && !defined(__EDG__)
#pragma GCC optimize("no-ivopts")
#define BRINK_SAFE_LOOPS 1
#elif !defined(__OPTIMIZE__)
#define BRINK_SAFE_LOOPS 1

/* brink-clang turns off loop strength reduction. From clang 17 on that is not enough: other passes,
 * which no flag reaches, hoist values + offset out of a loop over values[i + offset]. */
#elif defined(__clang__) && __clang_major__ < 17 && defined(BRINK_IMPL_NO_STRENGTH_REDUCTION)
#define BRINK_SAFE_LOOPS 1
#else
#define BRINK_SAFE_LOOPS 0
#define BRINK_IMPL_GIVE_ADVICE 1
#endif

#endif
#endif
