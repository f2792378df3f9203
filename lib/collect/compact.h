/* The sliding compactor. It works in place, keeps objects in address order, and leaves pins where
 * they are. */
#ifndef COLLECT_COMPACT_H
#define COLLECT_COMPACT_H

#include "trap/base.h"

/* After a major collection's sweep, with its pins still noted. Returns the bytes moved. */
size_t compact(void);

#endif
