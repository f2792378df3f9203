/* Objects that never move. */
#include "regimes.h"

#include <string.h>
#include <unistd.h>

enum { COUNT = 1000 };

static void *roots[COUNT];
BRINK_ROOT(roots);
static struct hidden places[COUNT];

static void stay_put_and_are_traced(void)
{
    for (size_t i = 0; i < COUNT; i++) {
        roots[i] = i % 2 == 0 ? BRINK_NEW_FIXED(node) : BRINK_TRY_NEW_FIXED(node);
        places[i] = hide(roots[i]);
    }
    for (size_t round = 0; round < 2; round++) {
        for (size_t i = 0; i < COUNT; i++)
            BRINK_SET(((node *)roots[i])->left, regime_keep(witness_new(i + round)));
        regime_collect();
        size_t moved = 0;
        for (size_t i = 0; i < COUNT; i++) {
            const node *child = ((node *)roots[i])->left;
            CHECK(is_at(roots[i], places[i]) && witness_is_whole(child, i + round));
            moved += witness_has_moved(child);
        }
        CHECK_MOST_MOVED(moved, COUNT);
    }
}

/* The kernel knows each buffer by an address that Brink cannot see. */
static void buffers_can_be_lent(void)
{
    int ends[2];
    CHECK(pipe(ends) == 0);
    for (size_t i = 0; i < COUNT; i++) {
        roots[i] = brink_new_fixed_bytes(sizeof i + i);
        if (i % 2 == 0)
            roots[i] = brink_resize(roots[i], 2 * i + sizeof i);
        places[i] = hide(roots[i]);
    }
    regime_collect();
    for (size_t i = 0; i < COUNT; i++) {
        CHECK(write(ends[1], &i, sizeof i) == sizeof i);
        CHECK(read(ends[0], (void *)~places[i].complement, sizeof i) == sizeof i);
        make_garbage(4 * KIB);
    }
    regime_collect();
    for (size_t i = 0; i < COUNT; i++)
        CHECK(*(size_t *)roots[i] == i && (uintptr_t)roots[i] % _Alignof(max_align_t) == 0);
}

static void are_freed_and_reused(void)
{
    for (size_t i = 0; i < 100 * (size_t)COUNT; i++) {
        const size_t bytes = 1 + i * 7919 % 2000;
        char *buffer = roots[i % COUNT] = brink_new_fixed_bytes(bytes);
        CHECK(buffer[0] == 0 && memcmp(buffer, buffer + 1, bytes - 1) == 0);
        memset(buffer, 0xff, bytes);
    }
    CHECK_THAT(stats_now().heap_bytes < 32 * MIB, "%zu bytes", (size_t)stats_now().heap_bytes);
}

int main(void)
{
    regimes_case("fixed objects stay put while their children move", stay_put_and_are_traced);
    regimes_case("fixed buffers can be lent, resized ones too", buffers_can_be_lent);
    regimes_case("dead ones are freed, and their room is zeroed", are_freed_and_reused);
    return tap_done();
}
