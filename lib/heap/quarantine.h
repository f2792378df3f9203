/*
 * Under stress, memory that a collection has emptied stays closed for a while. So the use of a
 * stale pointer faults, at the instruction to blame (check/stale.h).
 *
 * A nursery segment is closed once its run has been swept, but for the pages of its survivors. It
 * gives out no run until it is opened again, which is when it has waited longest and another is to
 * be closed. An old block that comes free waits likewise, in a queue, as neither used nor free.
 *
 * Closed pages still count against the limit, and are released when it calls for that, as idle ones
 * are. They then stay closed, and lose only their tombstones (tombstones.h). If the system refuses
 * to close or open anything, nothing more is closed.
 *
 * Changes need the world's lock.
 */
#ifndef HEAP_QUARANTINE_H
#define HEAP_QUARANTINE_H

#include "heap/arena.h"
#include "heap/nursery.h"

/* ---- For a report. These need no lock, and may be out of date without it. ---- */

/* What was at a closed address. If that is not known, the header is 0 and the range is empty. */
struct remains {
    struct header header;
    struct range fields;
};

/* False if the address is not closed. It is still closed afterwards. */
bool quarantine_examine(uintptr_t address, struct remains *remains);

/* ---- Segments: quarantine_young.c. ---- */

/* After the segment's sweep. `run` is what was allocated in it since the one before. */
void quarantine_segment(struct segment *segment, struct range run);

/* Opens the segment that has waited longest. False if none can be opened. */
bool quarantine_open_segment(void);

bool quarantine_has_page(uintptr_t address);

/* ---- Blocks: quarantine_old.c. ---- */

/* Takes a block that has been emptied, and still has its descriptor. False if it should be freed at
 * once. */
bool quarantine_block(const struct block *block);

/* Frees the blocks that are waiting. False if that frees none. */
bool quarantine_open_blocks(void);

/* Gives the pages of so many back to the system, if there are so many. */
void quarantine_release_blocks(size_t count);

/* If the address is in such a block, `cell_header` receives the header that all its objects shared,
 * or 0. */
bool quarantine_has_block(uintptr_t address, struct header *cell_header);

/* ---- For those two files. ---- */

bool quarantine_is_on(void);
bool quarantine_close(struct range pages);
bool quarantine_open(struct range pages);
struct segment *quarantine_add_segment(void);

/* Releases the idle pages outside `run`, which have no new tombstones. */
void quarantine_trim_segment(struct segment *segment, struct range run);

#endif
