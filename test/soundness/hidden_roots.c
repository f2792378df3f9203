/* Roots that are not aligned words of a stack or of the program's own globals. */
#include "tap.h"
#include "trail.h"

#include <errno.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

/* Long enough for its scans to be reused. */
enum { AREA_BYTES = 64 * 1024, PLACES = 24 };

static _Alignas(64) char global_area[AREA_BYTES];

/* Every offset from a word, at the ends of cache lines too, and at both ends of the area. */
static size_t place_of(size_t index)
{
    if (index < 2)
        return index == 0 ? 1 : AREA_BYTES - sizeof(void *) - 1;
    return index * 2560 + 48 + index;
}

static NOINLINE void put_trail(char *place)
{
    const trail *first = trail_new();
    memcpy(place, &first, sizeof first);
}

static NOINLINE void check_trail(const char *place)
{
    const trail *first;
    memcpy(&first, place, sizeof first);
    trail_check_moved(first);
    CHECK(is_at(first, first->birthplace));
}

/* Each is added after the scan of the area has been saved, and lives through several more. */
static void hold_unaligned(char *area)
{
    for (size_t i = 0; i < PLACES; i++) {
        put_trail(area + place_of(i));
        clear_stack();
        brink_collect_young();
        make_garbage(64 * KIB);
    }
    collect_and_overwrite();
    for (size_t i = 0; i < PLACES; i++)
        check_trail(area + place_of(i));
}

static void unaligned_in_global(void)
{
    hold_unaligned(global_area);
}

static void unaligned_on_stack(void)
{
    _Alignas(64) char area[AREA_BYTES] = {0};
    hold_unaligned(area);
}

static void unaligned_in_range(void)
{
    char *area = calloc(1, AREA_BYTES);
    CHECK(area != NULL && brink_root_add_range(area + 1, AREA_BYTES - 2) == 0);
    hold_unaligned(area);
    CHECK(brink_root_remove(area + 1) == 0);
    CHECK(brink_root_remove(area + 1) == -1 && errno == ENOENT);
    collect_and_overwrite();
    CHECK(stats_now().live_bytes < PLACES * 100 * sizeof(trail) / 2);
    free(area);
}

static void bad_ranges(void)
{
    CHECK(brink_root_add_range(NULL, 8) == -1 && errno == EINVAL);
    CHECK(brink_root_add_range(global_area, SIZE_MAX) == -1 && errno == EINVAL);
    CHECK(brink_root_add_range(brink_new_bytes(8), 8) == -1 && errno == EINVAL);
}

#if __has_include("expected.h")
#include "expected.h"

static struct hidden hidden_trails[ARCH_KEPT_REGISTERS];

static NOINLINE void fill_hidden(size_t index)
{
    hidden_trails[index] = hide(trail_new());
}

static NOINLINE void check_hidden(size_t index)
{
    const trail *first = (const trail *)~hidden_trails[index].complement;
    trail_check_moved(first);
}

/* The jmp_buf gets the only pointer to each trail, one from each register that calls preserve. */
static void hold_in(jmp_buf *buffer)
{
    for (size_t i = 0; i < ARCH_KEPT_REGISTERS; i++)
        fill_hidden(i);
    CHECK(stats_now().minor_collections == 0);
    arch_setjmp_holding(*buffer, &hidden_trails[0].complement);
    collect_and_overwrite();
    for (size_t i = 0; i < ARCH_KEPT_REGISTERS; i++)
        check_hidden(i);
}

#else

static void hold_in(jmp_buf *buffer)
{
    (void)buffer;
    tap_skip("this processor's registers are unknown");
}

#endif

static void in_jump_buffer(void)
{
    static jmp_buf buffer;
    hold_in(&buffer);
}

static void in_registered_jump_buffer(void)
{
    jmp_buf *buffer = malloc(sizeof *buffer);
    CHECK(buffer != NULL && brink_root_add_range(buffer, sizeof *buffer) == 0);
    hold_in(buffer);
    CHECK(brink_root_remove(buffer) == 0);
    free(buffer);
}

int main(void)
{
    tap_case("unaligned pointers in a global", "verify=1", unaligned_in_global);
    tap_case("unaligned pointers in a global", "reuse_stack=0", unaligned_in_global);
    tap_case("unaligned pointers on the stack", "", unaligned_on_stack);
    tap_case("pointers in a registered range", "", unaligned_in_range);
    tap_case("ranges that cannot be roots", "", bad_ranges);
    tap_case("each register that setjmp saves", "", in_jump_buffer);
    tap_case("the same, in a registered jmp_buf from malloc", "", in_registered_jump_buffer);
    return tap_done();
}
