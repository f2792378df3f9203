/*
 * A minor collection. It promotes the young objects that are still reachable into the old
 * generation, except those that are pinned, which stay young. The rest of the nursery is then free.
 *
 * It never searches the old generation. Every old slot that points at a young object must be in the
 * remembered set, or be in a pretenured object that no minor collection has scanned, unless the
 * young object is sticky. The same holds again when it ends.
 */
#ifndef COLLECT_MINOR_H
#define COLLECT_MINOR_H

#include "policy/schedule.h"

/* The world is stopped, and mutators_prepare_collection has run. */
struct outcome minor_collect(bool may_share);

#endif
