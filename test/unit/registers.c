/* The register map that start-up finds by experiment, against the platform's constants. */
#include "trap/registers.h"
#include "brink.h"
#include "tap.h"

#include <string.h>

#if ARCH_HAS_PROBE
#include "expected.h"

static void check_map(const struct register_map *map)
{
    CHECK(map->pc == ARCH_EXPECTED_PC);
    CHECK(map->stack_pointer == ARCH_EXPECTED_SP);
    for (size_t i = 0; i < ARCH_REGISTER_COUNT; i++)
        CHECK_THAT(map->general[i] == ARCH_EXPECTED_REGISTER(i), "register %zu is at %zu, not %zu",
                   i, map->general[i], (size_t)ARCH_EXPECTED_REGISTER(i));
}

static void start_up_map(void)
{
    check_map(&register_map);
}

static void smallest_window(void)
{
    struct register_map map = {0};
    CHECK(registers_discover(&map, larger(ARCH_EXPECTED_PC, ARCH_EXPECTED_SP) + WORD_BYTES) ==
          NULL);
    check_map(&map);
}

static void small_windows(void)
{
    for (size_t window = 0; window <= ARCH_EXPECTED_PC; window += WORD_BYTES) {
        struct register_map map;
        const char *missing = registers_discover(&map, window);
        CHECK_THAT(missing != NULL && strcmp(missing, "the program counter") == 0,
                   "a window of %zu bytes gave: %s", window, missing != NULL ? missing : "success");
    }
}
#endif

int main(void)
{
#if ARCH_HAS_PROBE
    tap_case("the map in use agrees with the platform's constants", NULL, start_up_map);
    tap_case("a window that just holds the registers is enough", NULL, smallest_window);
    tap_case("a smaller window fails, and names what is missing", NULL, small_windows);
#else
    tap_ok(true, "register discovery # SKIP this processor has no traps");
#endif
    return tap_done();
}
