/* A major collection, and the parts of one that an incremental cycle shares. */
#ifndef COLLECT_MAJOR_H
#define COLLECT_MAJOR_H

#include "collect/minor.h"

struct major_style {
    bool compacts;         /* mark everything in place, and then slide it */
    bool copies_all;       /* whatever the rest of this says */
    bool expects_survival; /* so blocks that have not been measured stay in place */
    size_t copy_allowance; /* about how many bytes may be copied */
};

/* The world is stopped, and the threads are prepared. */
struct outcome major_collect(struct major_style style);

/* Finds the pins, gives each block its fate, and gives the tracer the roots. Returns their bytes.
 */
size_t major_begin(struct major_style style);

/* After the traversal: frees what it did not reach. Returns the bytes that are left. */
size_t major_sweep(void);

#endif
