/* Start-up on a system where the registers cannot be found. This file leaves out brink.h, whose
 * constructor would install the handler before any case could run. */
#include "runtime/traps.h"
#include "tap.h"
#include "trap/registers.h"

#include <signal.h>

const char *discover(struct register_map *map, size_t window) __asm__("__real_registers_discover");
const char *discover_in_one_word(struct register_map *map,
                                 size_t window) __asm__("__wrap_registers_discover");

__attribute__((used)) const char *discover_in_one_word(struct register_map *map, size_t window)
{
    return discover(map, smaller(window, WORD_BYTES));
}

int main(void)
{
#if ARCH_HAS_PROBE
    tap_case_dies("failed discovery names the cause and the way round it", NULL, traps_install,
                  SIGABRT,
                  "brink: register discovery failed: the program counter is nowhere in the signal "
                  "context; compile with -DBRINK_CHECKED");
#else
    tap_ok(true, "failed discovery # SKIP this processor has no traps");
#endif
    return tap_done();
}
