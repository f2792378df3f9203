/* A function may use SVE or SME whatever its file was compiled for, so a trap that goes on outside
 * the handler has to keep those registers whole. A thread's first allocation is such a trap. */
#include "heap.h"
#include "tap.h"

#include <string.h>

#if __has_include("scalable.h") && BRINK_IMPL_TRAPPING
#include "scalable.h"

static void across_first_trap(bool is_streaming)
{
    static _Alignas(16) unsigned char before[ARCH_SCALABLE_BYTES], after[ARCH_SCALABLE_BYTES];
    if (!arch_has_scalable(is_streaming))
        tap_skip("this processor lacks them");
    for (size_t i = 0; i < sizeof before; i++)
        before[i] = (unsigned char)(1 + i % 251);
    const uintptr_t start = brink_impl_thread.next;
    const size_t bytes = arch_probe_holding(before, after, start, start + 16, is_streaming);
    CHECK(stats_now().traps == 1 && memcmp(before, after, bytes) == 0);
}

#else

static void across_first_trap(bool is_streaming)
{
    (void)is_streaming;
    tap_skip("this processor has no scalable vectors");
}

#endif

static void ordinary(void)
{
    across_first_trap(false);
}

static void streaming(void)
{
    across_first_trap(true);
}

int main(void)
{
    tap_case("SVE registers survive a trap", "", ordinary);
    tap_case("so do those of streaming mode", "", streaming);
    return tap_done();
}
