/* Under a shadow stack a detour ends by a fault and not by a return. That way is tried here on any
 * processor. */
#include "arch/arch.h"
#include "brink.h"
#include "tap.h"

typedef struct link {
    struct link *next;
    long number;
} link;
BRINK_TYPE(link, next);

static unsigned events;

static void count_event(const struct brink_event *event, void *data)
{
    (void)event;
    (void)data;
    events++;
}

/* With a callback, each trap that collects takes the detour. */
static void ends_by_faulting(void)
{
    enum { COUNT = 200000 };
    arch_detour_always_faults = true;
    brink_on_collection(count_event, NULL);
    const link *list = NULL;
    double sum = 0;
    for (long i = 0; i < COUNT; i++) {
        link *head = BRINK_NEW(link);
        *head = (link){(link *)list, i};
        list = head;
        sum += (double)i;
    }
    for (; list != NULL; list = list->next)
        sum -= (double)list->number;
    CHECK(sum == 0 && events > 10);
}

int main(void)
{
    tap_case("a detour can end without a return", "nursery=64K", ends_by_faulting);
    return tap_done();
}
