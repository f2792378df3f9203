#include "collect/collector.h"

#include "identity/identity.h"
#include "identity/weak.h"
#include "observe/profile.h"

static struct tracer *tracer;

bool collector_start(void)
{
    if (tracer == NULL)
        tracer = tracer_new();
    return tracer != NULL;
}

struct tracer *collector_tracer(void)
{
    return tracer;
}

struct tracer_hooks collector_hooks(void)
{
    return (struct tracer_hooks){.found_weak = weak_found,
                                 .claimed = identity_claimed,
                                 .count = profile_is_recording() ? profile_note_reached : NULL};
}
