#include "identity/identity.h"

#include "identity/finalizers.h"
#include "identity/links.h"
#include "identity/weak.h"
#include "observe/news.h"

struct identity identity;

static struct object_map *const maps[] = {&identity.pins, &identity.hashes, &finalizers};

/* Weak objects are cleared before the dead are revived. Those that only the revived reach are dealt
 * with by the second round. */
void identity_resolve_dead(struct tracer *tracer)
{
    weak_finish(tracer);
    links_clear_short(tracer);
    finalizers_revive_dead(tracer);
    weak_finish(tracer);
    links_end_collection(tracer);
    for (size_t i = 0; i < COUNT_OF(maps); i++)
        object_map_sweep(maps[i], tracer);
    finalizers_end_collection();
    news_note_collection();
}

void identity_claimed(struct tracer *tracer, const struct object *was, struct object *now)
{
    weak_wake(was);
    for (size_t i = 0; tracer->mode == TRACE_OLD && was != now && i < COUNT_OF(maps); i++)
        object_map_follow(maps[i], was, now);
}

bool identity_has_old_entries(void)
{
    return identity.hashes.old.count + finalizers.old.count + identity.pins.old.count != 0;
}

void identity_each_slot(slot_fn visit, void *data)
{
    for (size_t i = 0; i < COUNT_OF(maps); i++) {
        map_each_slot(&maps[i]->young, 0, true, visit, data);
        map_each_slot(&maps[i]->old, 0, true, visit, data);
    }
    finalizers_each_queued_slot(visit, data);
}

void identity_scan_pins(struct ambiguous_scan *scan)
{
    const struct map_part *const parts[] = {&identity.pins.young, &identity.pins.old};
    for (size_t part = 0; part < COUNT_OF(parts); part++)
        for (size_t i = 0; i < parts[part]->count; i++)
            if (map_entry(parts[part], i)->value != 0)
                ambiguous_consider(scan, map_entry(parts[part], i)->object.word, 0);
}
