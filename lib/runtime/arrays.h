/*
 * Whether arrays may move. Code whose optimiser may hide an array (see brink/loops.h) can be handed
 * any array in the process, so one such file fixes them all. The library then allocates arrays as
 * fixed objects, and the collector leaves in place those that were allocated inline or earlier.
 */
#ifndef RUNTIME_ARRAYS_H
#define RUNTIME_ARRAYS_H

/* In rising order of what has to be done about it. */
enum array_risk {
    ARRAYS_ARE_SAFE,
    /* A binary from 0.1.0 allocates short arrays inline whatever is set, and in numbers that the
     * nursery could not keep. Only those from the library are fixed. */
    ARRAYS_IN_OLD_BINARY,
    ARRAYS_MAY_BE_HIDDEN
};

/* Both need the lock. The second follows a change of options. */
void arrays_note_risk(enum array_risk risk);
void arrays_apply(void);

#endif
