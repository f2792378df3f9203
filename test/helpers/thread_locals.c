/* A program whose thread-locals would fill a helper's stack. */
#include "orchard.h"

static __thread volatile char scratch[MIB];

static void helpers_have_room(void)
{
    scratch[sizeof scratch - 1] = 1;
    orchard_plant(ORCHARD_LISTS);
    orchard_renew(2);
    CHECK(stats_now().helpers == 1 && scratch[sizeof scratch - 1] == 1);
    orchard_check(ORCHARD_LISTS);
}

int main(void)
{
    tap_case("large thread-locals leave a helper its stack", "gc_threads=2", helpers_have_room);
    return tap_done();
}
