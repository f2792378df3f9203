/*
 * What untyped objects point at among the typed ones. Their words cannot be changed, so those
 * objects must not move. Nor do they have a barrier, so each collection has to look at all of them.
 *
 * A minor collection takes them as roots. A major one cannot, or it would never free a ring of
 * typed and untyped objects. It first tethers all that any untyped object points at, dead or alive.
 * A tethered object stays where it is if the trace reaches it, and is freed if not.
 */
#ifndef COLLECT_TETHERS_H
#define COLLECT_TETHERS_H

#include "trap/base.h"

/* For a minor collection: marks the young objects. */
void tethers_pin_young(void);

/* For a major collection, before any block has a fate. An old object tethers its whole block. */
void tethers_find(void);

/* When every object is in its final place. */
void tethers_forget(void);

#endif
